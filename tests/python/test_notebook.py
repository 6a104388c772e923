"""The example notebook, and what the module does in one, under a real kernel."""

import sys

import nbformat
from desk import EXAMPLES, black_scholes, near, single
from jupyter_client import KernelManager
from nbclient import NotebookClient
from test_interrupts import long_job


def execute(notebook):
    """The outputs of each cell of code, from a kernel of this Python on local sockets."""
    manager = KernelManager(transport="ipc", ip="kernel")
    manager.kernel_spec.argv[0] = sys.executable
    NotebookClient(notebook, km=manager, timeout=300).execute(cleanup_kc=True)
    return [cell.outputs for cell in notebook.cells if cell.cell_type == "code"]


def cells(*sources):
    return nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(text) for text in sources])


def test_the_example_runs_and_draws():
    notebook = nbformat.read(EXAMPLES / "desk.ipynb", as_version=4)
    nbformat.validate(notebook)
    notebook.cells.append(nbformat.v4.new_code_cell("print(*measures['estimate'])"))
    *outputs, (last,) = execute(notebook)
    shown = [output for cell in outputs for output in cell]
    assert [output.text for output in shown if output.get("name") == "stderr"] == []
    assert sum("image/png" in output.get("data", {}) for output in shown) == 4
    assert min(map(float, last.text.split())) > 0


def test_functions_of_cells_are_priced_and_their_errors_name_the_cell():
    job = f"job = {single(kind='call')}\njob['product']['payoffs'] = [call]\n"
    *_, price, _, error = execute(
        cells(
            "import math, sdmc\n%env A=1\nSTRIKE = 90\ndef gain(x): return math.fabs(max(x, 0))",
            "def call(path, maturity):\n    path.pay(maturity, gain(path.spot(maturity) - STRIKE))",
            f"STRIKE = 110\n{job}print(sdmc.run(job, progress=False).rows['estimate'][0])",
            "# Again.\ndef gain(x):\n    while x: pass",
            "try: sdmc.check(job)\nexcept sdmc.JobError as error: print(error)",
        )
    )
    assert float(price[0].text) == near(black_scholes(110))
    assert error[0].text.startswith(
        "Cell In[4], line 3, in `gain`: `while` is not supported\n  3 |"
    )


def test_a_notebook_shows_a_bar_until_its_kernel_is_interrupted():
    manager = KernelManager(transport="ipc", ip="kernel")
    manager.kernel_spec.argv[0] = sys.executable
    manager.start_kernel()
    client, seen = manager.client(), []

    def watch(message):
        seen.append(message["content"].get("data"))
        bars = [forms for forms in seen if forms and "4,096 tasks" in forms["text/plain"]]
        if bars == [seen[-1]]:
            manager.interrupt_kernel()

    try:
        client.start_channels()
        client.wait_for_ready(60)
        code = f"import sdmc\nsdmc.run({long_job()})"
        reply = client.execute_interactive(code, output_hook=watch, timeout=60)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    *_, bar, cleared = filter(None, seen)
    assert reply["content"]["ename"] == "KeyboardInterrupt"
    assert "<progress" in bar["text/html"] and cleared == {"text/plain": ""}
