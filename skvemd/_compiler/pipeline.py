"""numba's way from bytecode to LLVM, less the work that kernels do not need.

They hold no reference counts and no whole-array expressions, and index little but C arrays.
"""

import gc
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba import types
from numba.core import compiler, lowering, typed_passes
from numba.core.compiler_machinery import register_pass
from numba.core.types.functions import BaseFunction

from skvemd._compiler.libraries import KernelLibrary
from skvemd._compiler.lowering import check_index

_resolve_call = BaseFunction.get_call_type
_resolved: dict[tuple[Any, ...], Any] = {}


class Compiler(compiler.CompilerBase):
    """Compiles kernels and steps."""

    def define_pipelines(self) -> list[Any]:
        """List the passes."""
        state = self.state
        if state.library is None:
            state.library = KernelLibrary(state.func_id.func_qualname)
            state.library.enable_object_caching()
        needless = {"nopython_rewrites", "ir_legalization"}  # which marks where counts would fall
        if not any(map(inspect.iscode, state.func_id.code.co_consts)):
            needless.add("inline_closure_likes")
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
        manager.passes = [
            (_LoweringPass if each is typed_passes.NativeLowering else each, description)
            for each, description in manager.passes
            if each.name() not in needless
        ]
        manager.finalize()
        return [manager]

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        """Compile a function."""
        with _hurrying():
            return _call_with_room(super().compile_extra, function)


def _call_with_room(function: Callable[[Any], Any], argument: Any) -> Any:
    """Call from a frame so large that CPython gives it a new block of stack, with room to spare.

    CPython maps and unmaps a block each time that a call crosses the end of one. Where that end
    falls inside numba's inner loops, compiling takes a fifth longer.
    """
    return function(argument)


_call_with_room.__code__ = _call_with_room.__code__.replace(co_stacksize=2**15)


@contextmanager
def _hurrying() -> Iterator[None]:
    """Pause the garbage collector, and remember typed calls. numba's lock is held meanwhile."""
    was_on, before = gc.isenabled(), BaseFunction.get_call_type
    gc.disable()
    BaseFunction.get_call_type = _resolve_call_once
    try:
        yield
    finally:
        BaseFunction.get_call_type = before
        if was_on:
            gc.enable()


def _resolve_call_once(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
    """Find the signature of a call; numba would try dozens of templates for each ``a + b`` anew."""
    if keywords:
        return _resolve_call(function, context, arguments, keywords)
    if (key := (function, *arguments)) not in _resolved:
        signature = _resolve_call(function, context, arguments, keywords)
        _resolved[key] = signature, function.get_impl_key(signature)
    signature, implementation = _resolved[key]
    function._impl_keys[signature.args] = implementation
    return signature


class _Lower(lowering.Lower):
    """Indexes C arrays by integers in a fifth of numba's instructions.

    In a module that sets ``NO_NEGATIVE_INDICES`` it does not test an index's sign either.
    """

    def loadvar(self, name: str) -> Any:
        self._alloca_var(name, self.typeof(name))  # blocks are not lowered in the order they run
        return super().loadvar(name)

    def lower_getitem(
        self, result: Any, expression: Any, array: Any, index: Any, *rest: Any
    ) -> Any:
        kind, indices = self.typeof(array.name), self._integers(array, index)
        if indices is None:
            return super().lower_getitem(result, expression, array, index, *rest)
        address, whole = self._address(array, indices), self.loadvar(array.name)
        if len(indices) == kind.ndim:
            value = self.context.unpack_value(self.builder, kind.dtype, address)
            return self.context.cast(self.builder, value, kind.dtype, result)
        part = kind.copy(ndim=kind.ndim - len(indices))
        return self.context.cast(self.builder, self._part(kind, whole, part, address), part, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        kind, indices = self.typeof(array.name), self._integers(array, index)
        if indices is None or len(indices) < kind.ndim:
            return super().lower_setitem(array, index, value, signature)
        item = self._cast_var(value, kind.dtype)
        self.context.pack_value(self.builder, kind.dtype, item, self._address(array, indices))

    def _integers(self, array: Any, index: Any) -> list[Any] | None:
        """Return the indices as int64, or None if numba has to do the indexing."""
        kind, given = self.typeof(array.name), self.typeof(index.name)
        members = list(given) if isinstance(given, types.BaseTuple) else [given]
        is_plain = isinstance(kind, types.Array) and kind.layout == "C" and kind.aligned
        if not (is_plain and isinstance(kind.dtype, types.Number | types.Boolean)):
            return None
        if not members or not all(isinstance(member, types.Integer) for member in members):
            return None
        value, builder = self.loadvar(index.name), self.builder
        values = (
            [value]
            if given == members[0]
            else [builder.extract_value(value, i) for i in range(len(members))]
        )
        return [
            self.context.cast(builder, *pair, types.intp)
            for pair in zip(values, members, strict=True)
        ]

    def _field(self, kind: Any, array: Any, name: str, *axis: int) -> Any:
        position = self.context.data_model_manager[kind].get_field_position(name)
        return self.builder.extract_value(array, [position, *axis])

    def _address(self, array: Any, indices: list[Any]) -> Any:
        kind, value, builder = self.typeof(array.name), self.loadvar(array.name), self.builder
        may_wrap = not self.func_ir.func_id.func.__globals__.get("NO_NEGATIVE_INDICES")
        offset = None
        for axis in range(kind.ndim):
            length = self._field(kind, value, "shape", axis)
            offset = builder.mul(offset, length) if axis else None
            if axis < len(indices):
                index = indices[axis]
                if may_wrap:
                    is_negative = builder.icmp_signed("<", index, index.type(0))
                    index = builder.select(is_negative, builder.add(index, length), index)
                check_index(self.context, builder, index, length)
                offset = builder.add(offset, index) if axis else index
        return builder.gep(self._field(kind, value, "data"), [offset])

    def _part(self, kind: Any, whole: Any, part: Any, address: Any) -> Any:
        """Return the array that spans the last axes of another from an address on."""
        model, builder = self.context.data_model_manager[part], self.builder
        view = self.context.get_constant_null(part)
        n_items = self.context.get_constant(types.intp, 1)
        for axis in range(part.ndim):
            for name in ("strides", "shape"):
                size = self._field(kind, whole, name, kind.ndim - part.ndim + axis)
                view = builder.insert_value(view, size, [model.get_field_position(name), axis])
            n_items = builder.mul(n_items, size)
        fields = {
            "data": address,
            "nitems": n_items,
            "itemsize": self._field(kind, whole, "itemsize"),
        }
        for name, value in fields.items():
            view = model.set(builder, view, value, name)
        return view


@register_pass(mutates_CFG=True, analysis_only=False)
class _LoweringPass(typed_passes.NativeLowering):
    _name = "skvemd_lowering"
    lowering_class = _Lower
