namespace GpuSurv.Kernels;

/// <summary>
/// Each row's share of the loss's derivative by each extra, which the score kernel only adds up. It goes by the chain
/// rule from what that kernel left, and takes the place of the extras' <see cref="RowTerms.Factors"/>.
/// </summary>
internal struct HazardSlopesKernel<THazard> : IKernel
    where THazard : struct, IHazard
{
    public required HazardRows<THazard> Rows;

    [MethodImpl(AggressiveOptimization)]
    public readonly void Run<T, V>(T team, int item)
        where T : struct, ITeam<V>
        where V : struct, ILanes<V>
    {
        RowChunk chunk = Rows.Terms.Chunk<T, V>(team, item);
        THazard hazard = Rows.Hazard;
        Doubles constants = Rows.Constants[chunk.Slot];
        for (int i = chunk.First + team.Member; i < chunk.End; i += team.Lanes)
        {
            for (int k = 0; k < Rows.Terms.Extras; k++)
                team.Store(chunk.Factors[1 + k], i, 0);
            for (int stretch = 0; stretch < Rows.Stretches; stretch++)
            {
                V slope = team.Load(Rows.Slope(chunk.Fit, stretch), i);
                for (int k = hazard.Involved<T, V>(team, stretch, i, out int end); k < end; k++)
                {
                    V first = hazard.First<T, V>(team, constants, stretch, i, k);
                    team.Store(
                        chunk.Factors[1 + k],
                        i,
                        V.MultiplyAdd(slope, first, team.Load(chunk.Factors[1 + k], i))
                    );
                }
            }
        }
    }
}
