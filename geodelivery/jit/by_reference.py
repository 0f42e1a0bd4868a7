"""Named tuples that kernels pass by reference.

numba passes a tuple as all of its words, which for a dozen arrays is over a hundred. That slows every call, and
compiling still more.
"""

import zlib
from typing import Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

T = TypeVar("T", bound=type)


def by_reference(kind: T) -> T:
    """Mark a named tuple that only Python creates. Kernels that allocate nothing may then read its fields."""
    typeof_impl.register(kind)(_type_of)
    return kind


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"{target.instance_class.__name__}_{zlib.crc32(str(target).encode()):x}")

    @property
    def key(self) -> Any:
        return self.target


def _type_of(value: Any, context: Any) -> _Reference:
    return _Reference(types.NamedTuple([typeof_impl(field, context) for field in value], type(value)))


@register_model(_Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@unbox(_Reference)
def _unbox(reference: _Reference, value: Any, call: Any) -> NativeValue:
    """Pass a tuple from Python by its address. The tuple lives on the stack of the call from Python."""
    native = call.unbox(reference.target, value)
    return NativeValue(cgutils.alloca_once_value(call.builder, native.value), native.is_error, native.cleanup)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:  # type: ignore[override]
        return dict(zip(reference.target.fields, reference.target.types)).get(name)


@lower_getattr_generic(_Reference)
def _read_field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    at = reference.target.fields.index(name)
    field = builder.load(cgutils.gep_inbounds(builder, pointer, 0, at))
    return impl_ret_borrowed(context, builder, reference.target[at], field)
