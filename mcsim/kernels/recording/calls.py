"""A run of kernels as one native loop over small chunks, which stay in the cache and hold no interpreter lock.

The calls of one chunk are recorded twice. What differs must be a replication's number or a place in the results,
and those advance on each turn. The loop only calls the kernels that Numba has compiled, so the bits are the same.
"""

import ctypes
import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any

import numba
import numpy as np

from mcsim.kernels.lanes import WIDE, Array, LaneArray, numbers
from mcsim.kernels.recording.recorder import DRAW_STRIDE, Call, Recording, Unrepeatable

log = logging.getLogger("mcsim")

_LOOP = """
define i64 @loop(ptr %all_words, ptr %moves, i64 %turns) {{
entry:
  %result = alloca ptr
  %raised = alloca ptr
  %position = alloca i64
  br label %turn
turn:
  %done = phi i64 [0, %entry], [%next, %turned]
  store i64 0, ptr %position
  br label %fetch
fetch:
  %at = load i64, ptr %position
  %words = getelementptr i64, ptr %all_words, i64 %at
  %kind = load i64, ptr %words
  %following = getelementptr i64, ptr %words, i64 1
  %follows = load i64, ptr %following
  store i64 %follows, ptr %position
  switch i64 %kind, label %last [i64 {jump}, label %jump i64 {skip}, label %skip {cases}]
{calls}
jump:
  %flag.word = getelementptr i64, ptr %words, i64 2
  %flag.address = load i64, ptr %flag.word
  %flag.pointer = inttoptr i64 %flag.address to ptr
  %flag = load i{bits}, ptr %flag.pointer, align 1
  %is_clear = icmp eq i{bits} %flag, 0
  br label %choose
skip:
  %is_later = icmp ne i64 %done, 0
  br label %choose
choose:
  %is_taken = phi i1 [%is_clear, %jump], [%is_later, %skip]
  %target.word = getelementptr i64, ptr %words, i64 3
  %target = load i64, ptr %target.word
  %chosen = select i1 %is_taken, i64 %target, i64 %follows
  store i64 %chosen, ptr %position
  br label %fetch
last:
  br label %move
move:
  %pair = phi ptr [%moves, %last], [%other.pair, %move]
  %place = load i64, ptr %pair
  %step.word = getelementptr i64, ptr %pair, i64 1
  %step = load i64, ptr %step.word
  %moving = getelementptr i64, ptr %all_words, i64 %place
  %before = load i64, ptr %moving
  %after = add i64 %before, %step
  store i64 %after, ptr %moving
  %other.pair = getelementptr i64, ptr %pair, i64 2
  %is_end = icmp eq i64 %step, 0
  br i1 %is_end, label %turned, label %move
turned:
  %next = add i64 %done, 1
  %more = icmp slt i64 %next, %turns
  br i1 %more, label %turn, label %end
end:
  ret i64 %turns
failed:
  ret i64 %done
}}"""
# An instruction begins with its kind, which is one of these or a signature's number, and where the next begins.
_JUMP, _SKIP, _END = -1, -2, -3
_compiling = threading.Lock()
# What a change inside Numba would raise, or code that takes a `Traced` for an array.
_MISFITS = AttributeError, LookupError, RuntimeError, TypeError, numba.TypingError, ValueError


def _source(signatures: Sequence[Sequence[str]]) -> str:
    """Each call takes a word for its address, and one for each argument.

    After each turn some words advance. `moves` has the place and the step of each, and ends with a step of 0.
    """
    lines, at = [], 0
    for i, signature in enumerate(signatures):
        lines += [f"call{i}:"]
        for j, kind in enumerate(("ptr", *signature), at):
            lines += [f"%word{j} = getelementptr i64, ptr %words, i64 {2 + j - at}"]
            lines += [f"%v{j} = load {kind}, ptr %word{j}"]  # a flag is the first byte of its word
        arguments = "".join(f", {kind} %v{j}" for j, kind in enumerate(signature, at + 1))
        lines += [
            f"%status{i} = call i32 %v{at}(ptr %result, ptr %raised{arguments})",
            f"%kept{i} = and i32 %status{i}, 1",  # Numba returns 0, or -2 for None
            f"%sign{i} = icmp sle i32 %status{i}, 0",
            f"%even{i} = icmp eq i32 %kept{i}, 0",
            f"%fine{i} = and i1 %sign{i}, %even{i}",
            f"br i1 %fine{i}, label %fetch, label %failed",
        ]
        at += 1 + len(signature)
    cases = " ".join(f"i64 {i}, label %call{i}" for i in range(len(signatures)))
    return _LOOP.format(calls="\n".join(lines), cases=cases, jump=_JUMP, skip=_SKIP, bits=8 * WIDE.itemsize)


@cache
def _compiled(signatures: tuple[tuple[str, ...], ...]) -> tuple[Any, Any]:
    """The loop, and the engine that owns its code. ctypes releases the interpreter lock."""
    from llvmlite import binding as llvm

    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(opt=1, jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(_source(signatures)), machine)
    engine.finalize_object()
    prototype = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64)
    return prototype(engine.get_function_address("loop")), engine


def _flattened(arguments: tuple[Any, ...]) -> Iterator[Any]:
    for argument in arguments:
        yield from _flattened(argument) if isinstance(argument, tuple) else [argument]


def _words(argument: Any) -> Iterator[tuple[str, int]]:
    """The machine words in which Numba passes an argument. An array with no owner is never freed."""
    if isinstance(argument, np.ndarray):
        yield from (("ptr", 0), ("ptr", 0), ("i64", argument.size), ("i64", argument.itemsize))
        yield "ptr", argument.ctypes.data
        yield from (("i64", number) for number in (*argument.shape, *argument.strides))
    elif isinstance(argument, bool | np.bool_):
        yield "i8", int(argument)
    elif isinstance(argument, int | np.int64):
        yield "i64", int(argument)
    elif isinstance(argument, float):
        yield "double", int(np.float64(argument).view(np.int64))
    else:
        raise Unrepeatable(f"an argument is a {type(argument).__name__}")


@cache
def _entry(kernel: Any, types: tuple[Any, ...]) -> tuple[int, tuple[str, ...]]:
    """A compiled kernel's address, and the types of its arguments in LLVM."""
    compiled = kernel.overloads[types]
    if compiled.signature.return_type != numba.none:
        raise Unrepeatable(f"{kernel.__name__} returns a value")
    function = compiled.target_context.call_conv.get_function_type(numba.none, types)
    kinds = tuple("ptr" if str(kind).endswith(("*", "ptr")) else str(kind) for kind in function.args)
    if str(function.return_type) != "i32" or kinds[:2] != ("ptr", "ptr"):
        raise Unrepeatable("Numba calls its functions in another way")
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name), kinds[2:]


def _types(call: Call) -> tuple[Any, ...]:
    """Numba is slow to tell them, and most kernels are compiled for one set only."""
    known = call.kernel.overloads
    return next(iter(known)) if len(known) == 1 else tuple(map(call.kernel.typeof_pyval, call.arguments))


def _holds(memory: Array, part: Array) -> bool:
    return 0 <= part.ctypes.data - memory.ctypes.data <= memory.nbytes - bool(part.size)


class RecordedCalls:
    """The kernel calls of one chunk, which `play` repeats on later chunks."""

    def __init__(
        self, both: Sequence[Recording], count: int, memory: Array, outs: Sequence[Sequence[LaneArray]]
    ) -> None:
        """`both` are the first two chunks of `count` replications, with scratch in `memory` and their `outs`."""
        one, other = both
        if peeks := one.peeks + other.peeks:
            raise Unrepeatable(f"Python touches lanes at {', '.join(dict.fromkeys(peeks))}")
        if [call.kernel for call in one.calls] != [call.kernel for call in other.calls]:
            raise Unrepeatable("the calls differ")
        self.count, self._calls = count, one.calls  # which keep their arrays alive
        self._memory, self._outs = memory, outs
        self._rows: list[tuple[int, int, int]] = []  # word, step, and which result it is in, or -1
        entries = [call.kernel and _entry(call.kernel, _types(call)) for call in one.calls]
        signatures, starts = sorted({entry[1] for entry in entries if entry}), []
        for call, later, entry in zip(one.calls, other.calls, entries, strict=True):
            starts.append(len(self._rows))
            head = [signatures.index(entry[1]), 0, entry[0]] if entry else [_JUMP, 0, 0, 0]
            self._rows += [(word, 0, -1) for word in head]
            if entry:
                self._add(call, later, entry[1])
        starts.append(len(self._rows))
        self._rows += [(_END, 0, -1)] * 2
        self._words, self._steps, self._results = np.array(self._rows, np.int64).T.copy()
        self._words[np.array(starts[:-1], int) + 1] = starts[1:]
        for i, (kernel, arguments) in enumerate(one.calls):
            if kernel is None:
                flag, skipped = arguments
                kind, address = (_SKIP, 0) if flag is None else (_JUMP, flag.ctypes.data)
                self._words[starts[i] : starts[i + 1]] = kind, starts[i + 1], address, starts[i + 1 + skipped]
        moving = np.flatnonzero(self._steps)
        self._moves = np.append(np.column_stack([moving, self._steps[moving]]), [0, 0]).astype(np.int64)
        with _compiling:
            self._loop = _compiled(tuple(signatures))[0]

    def _add(self, one: Call, other: Call, expected: tuple[str, ...]) -> None:
        kinds, steps = [], (self.count, self.count * DRAW_STRIDE)
        for first, second in zip(_flattened(one.arguments), _flattened(other.arguments), strict=True):
            words, later = list(_words(first)), list(_words(second))
            rows = [(word, 0, -1) for _, word in words]
            if isinstance(first, np.ndarray):
                rows[4], later[4] = self._place(first, second), words[4]
            elif later[0][0] == "i64" and (step := later[0][1] - words[0][1]) in steps:
                rows, later = [(words[0][1], step, -1)], words
            if words != later:
                raise Unrepeatable(f"an argument of {one.kernel.__name__} varies")
            self._rows += rows
            kinds += [kind for kind, _ in words]
        if tuple(kinds) != expected:
            raise Unrepeatable("Numba passes arguments in another way")

    def _place(self, first: Array, second: Array) -> tuple[int, int, int]:
        address, later = first.ctypes.data, second.ctypes.data
        for i, (out, next_out) in enumerate(zip(*self._outs, strict=True)):
            if _holds(out, first) and later - address == next_out.ctypes.data - out.ctypes.data:
                return address - out.ctypes.data, out.nbytes, i
        is_constant = first.dtype != WIDE and not _holds(self._memory, first)
        if address == later or not first.size or (is_constant and first.tobytes() == second.tobytes()):
            return address, 0, -1
        raise Unrepeatable("an array is made anew for each chunk")

    def play(self, first: int, turns: int, outs: Sequence[LaneArray]) -> int:
        """Repeat the calls from replication `first` on, into blank results `turns` times as long as those recorded.

        It gives the turns that it finished. They are fewer if a kernel raised, which leaves that turn to Python.
        """
        for out, own in zip(outs, self._outs[0], strict=True):
            assert turns > 0 and out.flags.c_contiguous and out.nbytes >= turns * own.nbytes
        starts = np.array([*(out.ctypes.data for out in outs), 0])[self._results]
        words = self._words + np.where(self._results < 0, first * (self._steps // self.count), starts)
        return int(self._loop(words.ctypes.data, self._moves.ctypes.data, turns))


def bits(results: Sequence[LaneArray]) -> list[bytes]:
    """The results as bytes to compare. All NaNs become one, since NumPy and a kernel may give them different signs."""
    return [np.where(np.isnan(one), np.nan, one).tobytes() for one in map(numbers, results)]


def attempted(record: Callable[[], RecordedCalls]) -> RecordedCalls | None:
    """The recorded calls, or None where Python has to take part. The log says why, at the level DEBUG."""
    try:
        return record()
    except (Unrepeatable, *_MISFITS) as error:
        log.debug("The calls were not recorded: %r", error)
        return None
