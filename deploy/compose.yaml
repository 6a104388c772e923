# A cluster on one machine: S3, the coordinator and three workers. docs/deploy.md says how to use it.
# The S3 keys are no secret: the server is reachable only on this file's own network.

x-sdmc: &sdmc
  image: ${SDMC_IMAGE:-sdmc}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  environment:
    SDMC_TOKEN: ${SDMC_TOKEN:?set SDMC_TOKEN to a secret of your choice}
    AWS_ENDPOINT_URL: http://s3:8333
    AWS_ACCESS_KEY_ID: sdmc
    AWS_SECRET_ACCESS_KEY: local-only

services:
  s3:
    image: ${SEAWEEDFS_IMAGE:-chrislusf/seaweedfs:4.18}
    command: >-
      server -dir=/data -ip=s3 -ip.bind=s3 -master.telemetry=false
      -master.volumeSizeLimitMB=256 -volume.max=0 -s3 -s3.port.iceberg=0
    environment:
      AWS_ACCESS_KEY_ID: sdmc
      AWS_SECRET_ACCESS_KEY: local-only
    volumes: ["store:/data"]
    networks: [cluster]
    restart: unless-stopped

  coordinator:
    <<: *sdmc
    # It waits for S3 to come up.
    command: coordinator --store s3://sdmc/store --listen 0.0.0.0:7411
    depends_on: [s3]
    networks: [cluster, clients]
    ports: ["127.0.0.1:${SDMC_PORT:-7411}:7411"]

  worker:
    <<: *sdmc
    command: worker --coordinator http://coordinator:7411
    depends_on: [coordinator]
    networks: [cluster]
    stop_grace_period: 30s
    deploy:
      replicas: 3

networks:
  cluster:
    internal: true
  clients:

volumes:
  store:
