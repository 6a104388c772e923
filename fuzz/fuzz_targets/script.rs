//! Any text, as a file of payoffs, is compiled down to tapes or refused.

#![no_main]

use sdmc_script::{
    Argument, Assets, By, Call, Function, Input, Parameter, Program, Quantity, Refusal, Wanted,
};

fn argument(parameter: &Parameter) -> Argument {
    parameter.default.clone().unwrap_or_else(|| match &*parameter.name {
        "start" => Argument::Real(0.0),
        "strike" => Argument::Real(100.0),
        name if name.ends_with('s') => Argument::List(vec![0.25, 0.5, 1.0]),
        _ => Argument::Real(1.0),
    })
}

fn exercise(program: &Program, numbers: &[f64]) {
    let times = program.times(numbers);
    assert!(times.iter().all(|time| *time > 0.0) && times.is_sorted(), "{times:?}");
    program.payment_times(&times);
    program.smoothed_dates();
    let mut orders = vec![[None; 2], [Some(By::Unit); 2], [Some(By::Direction(0)), None]];
    let free = (0..numbers.len()).find(|place| !program.structural().contains(place));
    orders.extend(free.map(|place| [Some(By::Argument(place)), None]));
    for quantity in [Quantity::Value(None), Quantity::Smoothed(None), Quantity::Key] {
        let wanted: Vec<Wanted> = orders.iter().map(|&by| Wanted { quantity, by }).collect();
        assert_eq!(program.tape(&wanted, true).outputs.len(), wanted.len() + 1);
    }
    let inputs = |input| if let Input::Argument(place) = input { numbers[place] } else { 0.5 };
    if program.parties().next().is_some() {
        assert_eq!(program.course(true).turns.len(), program.parties().count() + 2);
        program.index(2, inputs);
    }
    program.failure(inputs).inspect(show);
}

fn show(refusal: &Refusal) {
    assert!(refusal.to_string().starts_with("payoffs.py:") && !refusal.remedy.is_empty());
    // The parser runs on a thread of its own, and its panic would come back as this.
    assert!(!refusal.problem.contains("the parser could not run"));
}

fn compile(text: &str, name: &str) -> Result<(), Refusal> {
    let function = Function::compile("payoffs.py", text, name)?;
    let several = |is_signed| Assets::Several { count: 2, is_signed: Some(is_signed) };
    for assets in [Assets::One, several(false), several(true)] {
        let call = Call { diary: None, arguments: function.parameters().iter().map(argument).collect(), assets };
        exercise(&*function.program(&call)?, &call.numbers());
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    for name in Function::names("payoffs.py", &text).inspect_err(show).unwrap_or_default() {
        compile(&text, &name).unwrap_or_else(|refusal| show(&refusal));
    }
});
