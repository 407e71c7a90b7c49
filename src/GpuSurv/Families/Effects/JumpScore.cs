using System.Runtime.CompilerServices;

namespace GpuSurv.Families.Effects;

/// <summary>
/// The derivative of the log-likelihood by every jump that the grid allows. It is the sum, over the pieces that hold
/// the jump, of exp(β'x)·E[exp(effect)·∂ℓ/∂A], with D for A in a second stretch and the mean over the posterior. Each
/// piece adds at its two ends only, and sums from the end do the rest, so the time is linear in the pieces and the
/// slots.
/// </summary>
internal sealed class JumpScore(Integrator integrator)
{
    private readonly double[] slopes = new double[2 * integrator.Layout.Pieces.Length];
    private double[] sums = [];

    /// <summary>The log-likelihood at a point, and its gradient by slot. It is NaN if that is not finite.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (double Value, double[] Gradient) At(EffectPoint point, bool adapt)
    {
        ClusterLayout layout = integrator.Layout;
        integrator.Set(point);
        double value = integrator.Integrate(adapt, slopes);
        sums = new double[layout.Grid.Slots];
        for (int at = 0; at < layout.Pieces.Length; at++)
        {
            Piece piece = layout.Pieces[at];
            Add(piece.From, piece.Middle, slopes[2 * at]);
            Add(piece.Middle, piece.To, slopes[2 * at + 1]);
        }

        layout.Grid.AccumulateBackwards(sums);
        return (Array.TrueForAll(sums, double.IsFinite) ? value : double.NaN, sums);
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
