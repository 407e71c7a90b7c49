using System.Runtime.CompilerServices;

namespace GpuSurv.Families.Effects;

/// <summary>
/// The derivative of the log-likelihood by every jump that the grid allows. It is the sum, over the pieces that hold
/// the jump, of exp(β'x)·E[exp(effect)·∂ℓ/∂A], with D for A in a second stretch and the mean over the posterior. Each
/// piece adds at its two ends only, and sums from the end do the rest, so the time is linear in the pieces and the
/// slots.
/// </summary>
internal sealed unsafe class JumpScore(Integrator integrator) : IPosteriorReader
{
    private double[] sums = [];

    /// <summary>The log-likelihood at a point, and its gradient by slot. It is NaN if that is not finite.</summary>
    public (double Value, double[] Gradient) At(EffectPoint point, bool adapt)
    {
        sums = new double[integrator.Layout.Grid.Slots];
        integrator.Set(point);
        double value = integrator.Integrate(adapt, this);
        integrator.Layout.Grid.AccumulateBackwards(sums);
        return (Array.TrueForAll(sums, double.IsFinite) ? value : double.NaN, sums);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Read(int block, PosteriorTable table, ReadOnlySpan<double> shared)
    {
        ClusterLayout layout = integrator.Layout;
        var rows = new NodeRows(integrator.Width);
        EpisodeTable own = table.FirstEpisode;
        for (int episode = layout.EpisodeStarts[block]; episode < layout.EpisodeStarts[block + 1]; episode++)
        {
            int first = layout.StrandStarts[episode];
            int end = layout.StrandStarts[episode + 1];
            for (int strand = first; strand < end; strand++)
            {
                double* frailty = own.Frailty(strand - first);
                double byFirstStretch = rows.Dot(table.Weights, own.FirstDerivative(0), frailty);
                double bySecondStretch = rows.Dot(table.Weights, own.FirstDerivative(1), frailty);
                for (int at = layout.PieceStarts[strand]; at < layout.PieceStarts[strand + 1]; at++)
                {
                    Piece piece = layout.Pieces[at];
                    double risk = integrator.Risks[at];
                    Add(piece.From, piece.Middle, risk * byFirstStretch);
                    Add(piece.Middle, piece.To, risk * bySecondStretch);
                }
            }

            own = own.Next(end - first);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Add(int from, int to, double slope)
    {
        // Adding and taking away the same amount would leave rounding error behind.
        if (from == to)
            return;
        sums[to] += slope;
        sums[from] -= slope;
    }
}
