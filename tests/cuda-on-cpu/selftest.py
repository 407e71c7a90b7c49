"""selftest.py BUILT_FOLDER: plants faults in small kernels, and checks instructions and counts worked by hand."""

import ctypes
import math
import os
import struct
import sys
import tempfile
import unittest
from pathlib import Path

THREADS = 64
ARRAY_BYTES = 8 * THREADS
BUFFER_BYTES = 2 * ARRAY_BYTES
NON_BLOCKING = 1
INVALID_PTX, ILLEGAL_ADDRESS, MISALIGNED_ADDRESS, LAUNCH_FAILED = 218, 700, 716, 719

# Seven instructions leave the thread's number in %r1, its place in shared memory in %rd4, and in the array in %rd5.
TEMPLATE = """.version 7.0
.target sm_75
.address_size 64
.visible .entry Test(
.param .b64 _array
)
{{
.shared .align 8 .b8 __tile[512];
ld.param.b64 %rd1, [_array];
mov.b64 %rd2, __tile;
mov.b32 %r1, %tid.x;
mul.wide.u32 %rd3, %r1, 8;
add.u64 %rd4, %rd2, %rd3;
add.u64 %rd5, %rd1, %rd3;
cvt.rn.f64.s32 %fd1, %r1;
{body}
ret;
}}
// Kernel: Test
"""

# Each thread publishes its number, and then copies thread 1's to the array.
PUBLISH = "st.shared.f64 [%rd4], %fd1;"
BARRIER = "bar.sync 0;"
COPY = "ld.shared.f64 %fd2, [%rd2+8]; st.f64 [%rd5], %fd2;"


def float_constant(value: float) -> str:
    return "0f" + struct.pack(">f", value).hex()


class Card(unittest.TestCase):
    """A fresh context with one array, in a buffer of twice its size."""

    cuda: ctypes.CDLL

    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.log_path = Path(folder.name, "log")
        os.environ.update(STANDIN_RACES="1", STANDIN_BACKWARDS="0", STANDIN_BIAS="0", STANDIN_LOG=str(self.log_path))
        self.addCleanup(os.environ.pop, "STANDIN_LOG")
        self.addCleanup(self.cuda.standin_report)
        self.create("cuCtxCreate_v2", 0, 0)
        self.array = self.create("cuMemAlloc_v2", ctypes.c_size_t(BUFFER_BYTES))
        self.cuda.cuMemsetD8Async(self.array, 0, ctypes.c_size_t(ARRAY_BYTES), None)
        self.cuda.cuCtxSynchronize()

    def create(self, call: str, *arguments: object) -> ctypes.c_void_p:
        handle = ctypes.c_void_p()
        self.assertEqual(0, getattr(self.cuda, call)(ctypes.byref(handle), *arguments))
        return handle

    def launch(self, *body: str, groups: int = 1) -> None:
        ptx = TEMPLATE.format(body="\n".join(body).replace("; ", ";\n"))
        module = self.create("cuModuleLoadData", ptx.encode())
        size = ctypes.c_size_t(ctypes.sizeof(self.array))
        extra = (ctypes.c_void_p * 5)(1, ctypes.addressof(self.array), 2, ctypes.addressof(size), 0)
        self.assertEqual(0, self.cuda.cuLaunchKernel(module, groups, 1, 1, THREADS, 1, 1, 0, None, None, extra))

    def expect(self, status: int, message: str | None) -> None:
        self.assertEqual(status, self.cuda.cuCtxSynchronize())
        self.cuda.standin_report()
        if message:
            self.assertIn(message, self.log_path.read_text())
        else:
            self.assertNotRegex(self.log_path.read_text(), "WARN|FAULT")

    def doubles(self) -> list[float]:
        values = (ctypes.c_double * THREADS)()
        self.assertEqual(0, self.cuda.cuMemcpyAsync(values, self.array, ctypes.c_size_t(ARRAY_BYTES), None))
        return list(values)


class PlantedFaults(Card):
    def test_a_sound_kernel_passes(self) -> None:
        self.launch(PUBLISH, BARRIER, COPY)
        self.assertEqual([1] * THREADS, self.doubles())
        self.expect(0, None)

    def test_each_thread_keeps_its_own_local_memory(self) -> None:
        keep = ".local .align 8 .b8 __depot[16]; mov.b64 %rd6, __depot; st.local.f64 [%rd6+8], %fd1;"
        self.launch(keep, BARRIER, "ld.local.f64 %fd2, [%rd6+8]; st.f64 [%rd5], %fd2;")
        self.assertEqual(list(range(THREADS)), self.doubles())
        self.expect(0, None)

    def test_a_missing_barrier_is_a_race(self) -> None:
        self.launch(PUBLISH, COPY)
        self.expect(0, "shared write races with a read")

    def test_it_is_a_race_even_when_the_writer_runs_first(self) -> None:
        os.environ["STANDIN_BACKWARDS"] = "1"
        self.launch(PUBLISH, COPY.replace("%rd2+8", f"%rd2+{8 * (THREADS - 1)}"))
        self.expect(0, "shared read races with a write")

    def test_a_float_races_with_the_upper_half_of_a_double(self) -> None:
        self.launch(PUBLISH, "ld.shared.f32 %f1, [%rd2+4];")
        self.expect(0, "shared read races with a write")

    def test_unwritten_shared_memory_is_reported(self) -> None:
        self.launch(COPY)
        self.expect(0, "shared read before any write")

    def test_groups_race_whatever_their_barriers(self) -> None:
        self.launch(BARRIER, "mov.b32 %r2, %ctaid.x; add.s32 %r3, %r2, 1; st.b32 [%rd5], %r3;", groups=2)
        self.expect(0, "global write races with a write")

    def test_a_write_past_the_array_is_reported(self) -> None:
        self.launch("st.f64 [%rd5+8], %fd1;")
        self.expect(0, "outside every array")

    def test_a_write_past_the_buffer_is_a_fault(self) -> None:
        self.launch(f"st.f64 [%rd5+{BUFFER_BYTES}], %fd1;")
        self.expect(ILLEGAL_ADDRESS, "outside this device's memory")

    def test_a_misaligned_vector_is_a_fault(self) -> None:
        self.launch("ld.v2.f32 {%f1, %f2}, [%rd1+4];")
        self.expect(MISALIGNED_ADDRESS, "misaligned")

    def test_a_barrier_for_some_threads_is_a_fault(self) -> None:
        self.launch("setp.lt.s32 %p1, %r1, 5; @%p1 bra L_1;", BARRIER, "L_1:")
        self.expect(LAUNCH_FAILED, "different barriers")

    def test_an_unknown_instruction_is_refused(self) -> None:
        ptx = TEMPLATE.format(body="shfl.sync.idx.b32 %r2, %r1, 0, 31, -1;").encode()
        self.assertEqual(INVALID_PTX, self.cuda.cuModuleLoadData(ctypes.byref(ctypes.c_void_p()), ptx))


class Streams(Card):
    def upload_ones(self) -> ctypes.c_void_p:
        """From page-locked memory, on a new stream."""
        stream = self.create("cuStreamCreate", NON_BLOCKING)
        locked = self.create("cuMemAllocHost_v2", ctypes.c_size_t(ARRAY_BYTES))
        ctypes.memmove(locked, (ctypes.c_double * THREADS)(*[1] * THREADS), ARRAY_BYTES)
        self.cuda.cuMemcpyAsync(self.array, locked, ctypes.c_size_t(ARRAY_BYTES), stream)
        return stream

    def test_an_upload_that_nothing_waits_for_has_not_happened(self) -> None:
        stream = self.upload_ones()
        self.assertEqual([0] * THREADS, self.doubles())
        self.cuda.cuStreamSynchronize(stream)
        self.assertEqual([1] * THREADS, self.doubles())

    def test_an_event_orders_two_streams(self) -> None:
        event = self.create("cuEventCreate", 0)
        self.cuda.cuEventRecord(event, self.upload_ones())
        self.cuda.cuStreamWaitEvent(None, event, 0)
        self.assertEqual([1] * THREADS, self.doubles())

    def test_only_an_upload_beside_a_launch_counts_as_overlapped(self) -> None:
        self.cuda.cuStreamSynchronize(self.upload_ones())
        self.launch(PUBLISH)
        self.upload_ones()
        self.expect(0, f"copies 2 bytes {2 * ARRAY_BYTES} overlappedBytes {ARRAY_BYTES} ")


class Instructions(Card):
    def floats_from(self, *instructions: str) -> list[float]:
        """The value that each line leaves in %f1."""
        keep = "{} cvt.f64.f32 %fd2, %f1; st.f64 [%rd1+{}], %fd2;"
        lines = (keep.format(line, 8 * place) for place, line in enumerate(instructions))
        self.launch("setp.ne.s32 %p1, %r1, 0; @%p1 ret;", *lines)
        return self.doubles()[: len(instructions)]

    def test_approximations_err_by_their_bounds(self) -> None:
        three, four, one = float_constant(3), float_constant(4), float_constant(1)
        for bias, ulp_of_eight, ulp_of_quarter in ((1, 2**-20, 2**-25), (-1, 2**-21, 2**-26)):
            os.environ["STANDIN_BIAS"] = str(bias)
            found = self.floats_from(
                f"ex2.approx.f32 %f1, {three};", f"rcp.approx.f32 %f1, {four};", f"lg2.approx.f32 %f1, {one};"
            )
            self.assertEqual([8 + bias * 2 * ulp_of_eight, 0.25 + bias * ulp_of_quarter, bias * 2**-22], found)

    def test_special_values_follow_the_manual(self) -> None:
        nan, tiny, huge, two = (float_constant(value) for value in (math.nan, 2**-140, 2**127, 2))
        expected = {
            f"max.f32 %f1, {nan}, {two};": 2,
            f"add.f32 %f1, {tiny}, {tiny};": 2**-139,
            f"add.ftz.f32 %f1, {tiny}, {tiny};": 0,
            f"lg2.approx.ftz.f32 %f1, {tiny};": -math.inf,
            f"div.approx.f32 %f1, {huge}, {huge};": 0,
            f"setp.ltu.f32 %p2, {nan}, {two}; selp.f32 %f1, {two}, {tiny}, %p2;": 2,
            f"setp.lt.f32 %p2, {nan}, {two}; not.pred %p3, %p2; mov.f32 %f1, {two}; @%p3 neg.f32 %f1, %f1;": -2,
            f"cvt.rzi.s32.f32 %r2, {huge}; cvt.rn.f32.s32 %f1, %r2;": 2**31,
            f"st.v2.f32 [%rd1+256], {{{tiny}, {two}}}; ld.v2.f32 {{%f2, %f1}}, [%rd1+256];": 2,
        }
        self.assertEqual(list(expected.values()), self.floats_from(*expected))

    def test_a_warp_counts_as_its_busiest_thread(self) -> None:
        # Every thread runs 10 instructions, of which one is in doubles. Thread 0 runs 3 more: a product that is fused
        # into a sum, which count 1 in doubles, and a division, which counts 8.
        arithmetic = "mul.f64 %fd2, %fd1, %fd1; add.f64 %fd3, %fd2, %fd1; div.rn.f64 %fd4, %fd3, %fd1;"
        self.launch("setp.ne.s32 %p1, %r1, 0; @%p1 bra L_1;", arithmetic, "L_1:", groups=3)
        doubles, instructions = 3 * (10 + 1), 3 * (13 + 10)
        self.expect(0, f"groups 3 warpDoubles {doubles} warpInstructions {instructions} longestThread 13\n")


if __name__ == "__main__":
    Card.cuda = ctypes.CDLL(str(Path(sys.argv[1], "libcuda.so").resolve()))
    unittest.main(argv=sys.argv[:1])
