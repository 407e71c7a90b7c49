namespace GpuSurv.Kernels;

/// <summary>
/// Copies a block of rows for each listed fit: to the same fit's place, or packed in the order of the list.
/// </summary>
internal struct CopyRowsKernel : IKernel
{
    public required FitList Fits;
    public required DoubleRows Source;
    public required DoubleRows Target;
    public required int SourceRowsPerFit;
    public required int TargetRowsPerFit;
    public required int Rows;
    public required int Length;

    /// <summary>Non-zero to pack.</summary>
    public required int Pack;

    public readonly int Items => Fits.Count * Rows;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        long place = item / Rows;
        long fit = team.Get(Fits.Fits, (int)place);
        long row = item % Rows;
        Doubles source = Source[fit * SourceRowsPerFit + row];
        Doubles target = Target[(Pack == 0 ? fit : place) * TargetRowsPerFit + row];
        for (int i = team.Member; i < Doubles.Pad(Length); i += team.Lanes)
            team.Store(target, i, team.Load(source, i));
    }
}

/// <summary>Fills the new rows and columns of each working set's Hessian from a Hessian over all parameters.</summary>
internal struct GatherHessianKernel : IKernel
{
    public required FitList Fits;
    public required WorkingSets Sets;

    /// <summary><see cref="ParameterCount"/> rows for each fit, of which the lower triangle is read.</summary>
    public required DoubleRows Full;
    public required int ParameterCount;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        int fit = team.Get(Fits.Fits, item);
        int size = team.Get(Sets.Sizes, fit);
        DoubleRows hessian = Sets.Hessian(fit);
        DoubleRows full = Full.From((long)fit * ParameterCount);
        for (int a = team.Get(Sets.Known, fit); a < size; a++)
        {
            for (int b = team.Member; b <= a; b += team.Members)
            {
                int j = team.Get(Sets.Parameters[fit], a);
                int k = team.Get(Sets.Parameters[fit], b);
                double value = team.Get(full[Math.Max(j, k)], Math.Min(j, k));
                team.Set(hessian[a], b, value);
                team.Set(hessian[b], a, value);
            }
        }
    }
}
