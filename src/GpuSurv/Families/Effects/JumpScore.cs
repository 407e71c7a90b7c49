using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>
/// The derivative of the log-likelihood by every jump that the grid allows, in time linear in the pieces and the slots.
/// </summary>
internal sealed unsafe class JumpScore(Integrator integrator) : IPosteriorReader
{
    private double[] sums = [];

    /// <summary>The log-likelihood at a point, and its gradient by slot.</summary>
    public (double Value, double[] Gradient) At(EffectPoint point, bool adapt)
    {
        sums = new double[integrator.Layout.Grid.Slots];
        integrator.Set(point);
        double value = integrator.Integrate(adapt, this);
        integrator.Layout.Grid.AccumulateBackwards(sums);
        return (Array.TrueForAll(sums, double.IsFinite) ? value : double.NaN, sums);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Read(int block, Span<double> table, ReadOnlySpan<double> shared)
    {
        (ClusterLayout layout, int width) = (integrator.Layout, integrator.Width);
        var rows = new NodeRows(width);
        fixed (double* weights = table)
        {
            double* next = weights + EffectKernel.BlockRows * width;
            for (int episode = layout.EpisodeStarts[block]; episode < layout.EpisodeStarts[block + 1]; episode++)
            {
                double* slopes = next;
                next += EffectKernel.EpisodeRows * width;
                for (
                    int strand = layout.StrandStarts[episode];
                    strand < layout.StrandStarts[episode + 1];
                    strand++, next += width
                )
                {
                    double first = rows.Dot(weights, slopes, next),
                        second = rows.Dot(weights, slopes + width, next);
                    for (int at = layout.PieceStarts[strand]; at < layout.PieceStarts[strand + 1]; at++)
                    {
                        (Piece piece, double risk) = (layout.Pieces[at], integrator.Risks[at]);
                        Add(piece.From, piece.Middle, risk * first);
                        Add(piece.Middle, piece.To, risk * second);
                    }
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Add(int from, int to, double slope)
    {
        if (from == to)
            return;
        sums[to] += slope;
        sums[from] -= slope;
    }
}
