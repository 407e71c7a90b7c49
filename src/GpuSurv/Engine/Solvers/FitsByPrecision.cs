using GpuSurv.Runtime.Backends;

namespace GpuSurv.Engine.Solvers;

/// <summary>Some of a batch's fits, in a subset for each precision, since a launch has only one.</summary>
internal sealed class FitsByPrecision(Workspace workspace, int capacity)
{
    private readonly FitSubset doubles = new(workspace, capacity);
    private FitSubset? floats;

    public static ReadOnlySpan<Precision> Precisions => [Precision.Floats, Precision.Doubles];

    public FitSubset this[Precision precision] =>
        precision == Precision.Doubles ? doubles : floats ??= new(workspace, capacity, Precision.Floats);

    public int CountIn(Precision precision) => precision == Precision.Doubles ? doubles.Count : floats?.Count ?? 0;

    public void Clear()
    {
        doubles.Clear();
        floats?.Clear();
    }
}
