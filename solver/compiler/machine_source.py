"""The interpreter, and a few loops over sparse entries, in LLVM's assembly language."""

from __future__ import annotations

import re

# An instruction is five integers: its operation, the register that it writes, and three operands. Each operation gives
# %result in one lane, from the operands themselves (%a, %b, %c) or from the registers that they name (%x, %y, %z).
_OPERATIONS = {
    "add": "%result = fadd double %x, %y",
    "subtract": "%result = fsub double %x, %y",
    "multiply": "%result = fmul double %x, %y",
    "divide": "%result = fdiv double %x, %y",
    "square": "%result = fmul double %x, %x",
    "negative": "%result = fneg double %x",
    "sqrt": "%result = call double @llvm.sqrt.f64(double %x)",
    "absolute": "%result = call double @llvm.fabs.f64(double %x)",
    "at_most": """%holds = fcmp ole double %x, %y
                  %result = uitofp i1 %holds to double""",
    "where": """%holds = fcmp une double %x, 0.0
                %result = select i1 %holds, double %y, double %z""",
    # As in NumPy, the next three pass a NaN on.
    "maximum": """%holds = fcmp oge double %x, %y
                  %is_nan = fcmp uno double %x, %x
                  %is_first = or i1 %holds, %is_nan
                  %result = select i1 %is_first, double %x, double %y""",
    "minimum": """%holds = fcmp ole double %x, %y
                  %is_nan = fcmp uno double %x, %x
                  %is_first = or i1 %holds, %is_nan
                  %result = select i1 %is_first, double %x, double %y""",
    "sign": """%is_above = fcmp ogt double %x, 0.0
               %is_below = fcmp olt double %x, 0.0
               %rest = select i1 %is_below, double -1.0, double %x
               %result = select i1 %is_above, double 1.0, double %rest""",
    # A function of the C library, at the address %c.
    "call": """%function = inttoptr i64 %c to ptr
               %result = call double %function(double %x)""",
    "call with two": """%function = inttoptr i64 %c to ptr
                        %result = call double %function(double %x, double %y)""",
    "constant": "%result = bitcast i64 %a to double",
    # source[indices[a, item]]
    "gather": """%row = mul i64 %a, %count
                 %place = add i64 %row, %item
                 %index_at = getelementptr i64, ptr %indices, i64 %place
                 %index = load i64, ptr %index_at
                 %from = getelementptr double, ptr %source, i64 %index
                 %result = load double, ptr %from""",
    # table[a, item]
    "read": """%row = mul i64 %a, %count
               %place = add i64 %row, %item
               %from = getelementptr double, ptr %table, i64 %place
               %result = load double, ptr %from""",
    # out[b, item] = x
    "write": """%row = mul i64 %b, %count
                %place = add i64 %row, %item
                %to = getelementptr double, ptr %out, i64 %place
                store double %x, ptr %to""",
}
OPCODES = {name: code for code, name in enumerate(_OPERATIONS)}
# These take several lanes at a time, in the processor's vector registers.
_IN_GROUPS, GROUP = ("add", "subtract", "multiply", "divide", "square", "negative"), 4

_RUN_TAPE = """
define void @run_tape(ptr %code, i64 %length, i64 %width, i64 %count, ptr %source, ptr %indices, ptr %table, ptr %out,
                      ptr %registers) {{
entry:
  %end = getelementptr [5 x i64], ptr %code, i64 %length
  br label %more
more:
  %first = phi i64 [0, %entry], [%following, %next]
  %left = sub i64 %count, %first
  %is_last = icmp slt i64 %left, %width
  %lanes = select i1 %is_last, i64 %left, i64 %width
  %spare = srem i64 %lanes, {group}
  %in_groups = sub i64 %lanes, %spare
  %has_groups = icmp ne i64 %in_groups, 0
  %has_rest = icmp ne i64 %spare, 0
  %following = add i64 %first, %width
  %has_items = icmp sgt i64 %left, 0
  br i1 %has_items, label %decode, label %done
decode:
  %at = phi ptr [%code, %more], [%after, %next]
  {fields}
  %after = getelementptr i64, ptr %at, i64 5
  switch i64 %operation, label %done [{cases}]
{loops}
next:
  %has_ended = icmp eq ptr %after, %end
  br i1 %has_ended, label %more, label %decode
done:
  ret void
}}
"""

# A function that does something for each %i below %count.
_LOOP = """
define void @{name}({arguments}) {{
entry:
  br label %test
test:
  %i = phi i64 [0, %entry], [%following, %step]
  %has_more = icmp slt i64 %i, %count
  br i1 %has_more, label %item, label %done
item:
  {body}
  br label %step
step:
  %following = add i64 %i, 1
  br label %test
done:
  ret void
}}
"""

# A job is ten integers: the address of a function, such as `run_tape`, and its arguments, padded with zeros.
JOB_LENGTH = 10
_RUN_JOBS = """
define void @run_jobs(ptr %jobs, i64 %count) {{
entry:
  br label %job
job:
  %i = phi i64 [0, %entry], [%following, %job]
  %at = getelementptr [10 x i64], ptr %jobs, i64 %i
  {fields}
  %function = inttoptr i64 %f0 to ptr
  call void %function({arguments})
  %following = add i64 %i, 1
  %has_more = icmp slt i64 %following, %count
  br i1 %has_more, label %job, label %done
done:
  ret void
}}
declare double @llvm.sqrt.f64(double)
declare double @llvm.fabs.f64(double)
"""


def _fields(names: list[str]) -> str:
    """Load the integers from %at on."""
    load = "%{name}.at = getelementptr i64, ptr %at, i64 {k}\n%{name} = load i64, ptr %{name}.at"
    return "\n".join(load.format(name=name, k=k) for k, name in enumerate(names))


def _lane_loops(code: int, name: str) -> str:
    """An operation in every lane: in groups as far as it can be, and then singly."""
    body, singly = _OPERATIONS[name], f"singly.{code}"
    if name not in _IN_GROUPS:
        return _loop(f"loop.{code}", body, "0, %decode", "%lanes", "next")
    grouped = body.replace("double", f"<{GROUP} x double>")
    return f"""loop.{code}:
               br i1 %has_groups, label %grouped.{code}, label %rest.{code}
               {_loop(f"grouped.{code}", grouped, f"0, %loop.{code}", "%in_groups", f"rest.{code}", GROUP)}
               rest.{code}:
               br i1 %has_rest, label %{singly}, label %next
               {_loop(singly, body, f"%in_groups, %rest.{code}", "%lanes", "next")}"""


def _loop(label: str, body: str, start: str, end: str, after: str, step: int = 1) -> str:
    """Over lanes, from a `start` with the block that leads here. Each name that it defines gets its label."""
    kind = f"<{step} x double>" if step > 1 else "double"
    lines = [f"%lane = phi i64 [{start}], [%next_lane, %{label}]", "%item = add i64 %first, %lane"]
    for value, operand in (("x", "a"), ("y", "b"), ("z", "c"), ("result", "target")):
        if f"%{value}" in body:
            lines.append(f"%{value}_row = mul i64 %{operand}, %width")
            lines.append(f"%{value}_base = getelementptr double, ptr %registers, i64 %{value}_row")
            lines.append(f"%{value}_at = getelementptr double, ptr %{value}_base, i64 %lane")
            if value != "result":
                lines.append(f"%{value} = load {kind}, ptr %{value}_at, align 8")
    lines += [line.strip() for line in body.splitlines()]
    if "%result" in body:
        lines.append(f"store {kind} %result, ptr %result_at, align 8")
    lines += [f"%next_lane = add i64 %lane, {step}", f"%goes_on = icmp slt i64 %next_lane, {end}"]
    lines.append(f"br i1 %goes_on, label %{label}, label %{after}")
    own = {line.split()[0] for line in lines if line.startswith("%")}
    text = re.sub(r"%\w+", lambda name: f"{name[0]}.{label}" if name[0] in own else name[0], "\n".join(lines))
    return f"{label}:\n{text}"


def _element(array: str, indices: str | None = None, bits: int = 64) -> str:
    """Load array[indices[i]], or array[i] if there are no indices or their address is null."""
    lines = [f"%{array}.index = add i64 %i, 0"]
    if indices:
        lines = [
            f"%{array}.counts = icmp eq ptr %{indices}, null",
            f"%{array}.listed_at = getelementptr i{bits}, ptr %{indices}, i64 %i",
            f"%{array}.index_at = select i1 %{array}.counts, ptr %{array}, ptr %{array}.listed_at",
            f"%{array}.stored = load i{bits}, ptr %{array}.index_at",
            f"%{array}.listed = {'bitcast' if bits == 64 else 'zext'} i{bits} %{array}.stored to i64",
            f"%{array}.index = select i1 %{array}.counts, i64 %i, i64 %{array}.listed",
        ]
    lines.append(f"%{array}.at = getelementptr double, ptr %{array}, i64 %{array}.index")
    lines.append(f"%{array}.value = load double, ptr %{array}.at")
    return "\n".join(lines)


def _add_products() -> str:
    """out[targets[i]] += first[i_first[i]] * second[i_second[i]]. The indices have 32 bits, as they are so many."""
    return _LOOP.format(
        name="add_products",
        arguments="i64 %count, ptr %first, ptr %i_first, ptr %second, ptr %i_second, ptr %out, ptr %targets",
        body=f"""{_element("first", "i_first", 32)}
                 {_element("second", "i_second", 32)}
                 {_element("out", "targets", 32)}
                 %product = fmul double %first.value, %second.value
                 %sum = fadd double %out.value, %product
                 store double %sum, ptr %out.at""",
    )


def _add_sizes() -> str:
    """out[rows[i]] += |entries[i] * by_column[columns[i]]|."""
    return _LOOP.format(
        name="add_sizes",
        arguments="i64 %count, ptr %entries, ptr %rows, ptr %columns, ptr %by_column, ptr %out",
        body=f"""{_element("entries")}
                 {_element("by_column", "columns")}
                 {_element("out", "rows")}
                 %product = fmul double %entries.value, %by_column.value
                 %size = call double @llvm.fabs.f64(double %product)
                 %sum = fadd double %out.value, %size
                 store double %sum, ptr %out.at""",
    )


def _scale_entries() -> str:
    """out[i] = entries[i] * by_column[columns[i]] * by_row[rows[i]]."""
    return _LOOP.format(
        name="scale_entries",
        arguments="i64 %count, ptr %entries, ptr %rows, ptr %columns, ptr %by_column, ptr %by_row, ptr %out",
        body=f"""{_element("entries")}
                 {_element("by_column", "columns")}
                 {_element("by_row", "rows")}
                 %weighted = fmul double %entries.value, %by_column.value
                 %scaled = fmul double %weighted, %by_row.value
                 %to = getelementptr double, ptr %out, i64 %i
                 store double %scaled, ptr %to""",
    )


def _add_rows() -> str:
    """out[rows[i], :] += entries[i] * matrix[columns[i], :], for matrices of some width."""
    return _LOOP.format(
        name="add_rows",
        arguments="i64 %count, ptr %entries, ptr %rows, ptr %columns, ptr %matrix, i64 %width, ptr %out",
        body=f"""{_element("entries")}
                 {_row("matrix", "columns")}
                 {_row("out", "rows")}
                 br label %across
               across:
                 %j = phi i64 [0, %item], [%next_j, %across]
                 %from = getelementptr double, ptr %matrix.row, i64 %j
                 %to = getelementptr double, ptr %out.row, i64 %j
                 %factor = load double, ptr %from
                 %before = load double, ptr %to
                 %product = fmul double %entries.value, %factor
                 %sum = fadd double %before, %product
                 store double %sum, ptr %to
                 %next_j = add i64 %j, 1
                 %goes_on = icmp slt i64 %next_j, %width
                 br i1 %goes_on, label %across, label %end
               end:""",
    )


def _row(array: str, indices: str) -> str:
    """Find row indices[i] of an array that is %width wide."""
    return f"""%{array}.index_at = getelementptr i64, ptr %{indices}, i64 %i
               %{array}.index = load i64, ptr %{array}.index_at
               %{array}.start = mul i64 %{array}.index, %width
               %{array}.row = getelementptr double, ptr %{array}, i64 %{array}.start"""


def source() -> str:
    """Nothing of a model goes into it, and it calls no function but by an address that it is given."""
    job = [f"f{k}" for k in range(JOB_LENGTH)]
    run_tape = _RUN_TAPE.format(
        group=GROUP,
        fields=_fields(["operation", "target", "a", "b", "c"]),
        cases=" ".join(f"i64 {code}, label %loop.{code}" for code in OPCODES.values()),
        loops="\n".join(_lane_loops(code, name) for name, code in OPCODES.items()),
    )
    run_jobs = _RUN_JOBS.format(fields=_fields(job), arguments=", ".join(f"i64 %{name}" for name in job[1:]))
    return run_tape + _add_products() + _add_sizes() + _scale_entries() + _add_rows() + run_jobs
