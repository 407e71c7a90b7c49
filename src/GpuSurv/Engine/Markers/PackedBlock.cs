using System.Runtime.InteropServices;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Markers;

/// <summary>Genotypes whose rows a kernel reads as they are. They lie in memory that does not move.</summary>
internal abstract unsafe class PackedBlock : MarkerBlock
{
    private Ints? resident;

    /// <summary>All rows, with their padding.</summary>
    public abstract ReadOnlySpan<int> Words { get; }

    /// <summary>The words from one row to the next.</summary>
    protected abstract int RowWords { get; }

    public override void Keep(Workspace workspace) =>
        resident = workspace is DeviceWorkspace ? workspace.Copy(Words) : null;

    /// <summary>Has products read a copy of the words that is on their device already; null for none.</summary>
    public void UseCopy(Ints? words) => resident = words;

    /// <summary>The CPU reads the rows where they are.</summary>
    protected IntRows RowsOn(Workspace workspace)
    {
        if (workspace is DeviceWorkspace)
            return new(resident ?? workspace.Copy(Words), RowWords);
        fixed (int* first = &MemoryMarshal.GetReference(Words))
            return new(new((long)first), RowWords);
    }
}
