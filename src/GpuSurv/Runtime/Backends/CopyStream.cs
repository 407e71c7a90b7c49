using ILGPU.Runtime;
using ILGPU.Runtime.Cuda;

namespace GpuSurv.Runtime.Backends;

/// <summary>
/// A second stream to an NVIDIA card, whose uploads run beside the kernels of the first. The card reads them from two
/// page-locked stages in turn, so that the host fills one while the other is sent. It lasts as long as its device.
/// </summary>
internal sealed unsafe class CopyStream
{
    // Long enough that a transfer's fixed cost, some microseconds, is a few percent of it.
    internal const int StageBytes = 4 << 20;

    private readonly CudaAccelerator accelerator;
    private readonly AcceleratorStream stream;
    private readonly nint stages;

    public CopyStream(CudaAccelerator accelerator)
    {
        this.accelerator = accelerator;
        accelerator.Bind();
        stream = accelerator.CreateStream(StreamFlags.CU_STREAM_NON_BLOCKING);
        CudaException.ThrowIfFailed(CudaAPI.CurrentAPI.AllocateHostMemory(out stages, 2 * StageBytes));
    }

    /// <summary>Returns when the bytes are on the card.</summary>
    public void Send(nint target, ReadOnlySpan<byte> bytes)
    {
        accelerator.Bind();
        for (int part = 0; !bytes.IsEmpty; part++)
        {
            int length = Math.Min(StageBytes, bytes.Length);
            nint stage = stages + part % 2 * StageBytes;
            bytes[..length].CopyTo(new Span<byte>((void*)stage, length));

            // This frees the other stage, which the next part fills.
            stream.Synchronize();
            CudaException.ThrowIfFailed(CudaAPI.CurrentAPI.MemcpyAsync(target, stage, length, stream));
            target += length;
            bytes = bytes[length..];
        }

        stream.Synchronize();
    }
}
