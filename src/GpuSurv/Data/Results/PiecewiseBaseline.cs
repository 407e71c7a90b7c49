using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>A hazard that is constant between cuts. Its parameters are the logarithms of the rates.</summary>
/// <param name="Cuts">The inner break-points.</param>
/// <param name="Rates">The hazard on each piece: one more than there are cuts.</param>
public sealed record PiecewiseBaseline(IReadOnlyList<double> Cuts, IReadOnlyList<double> Rates) : Baseline
{
    /// <summary>Whether the data rejected the default pieces, so that cuts were added.</summary>
    public bool IsRefined { get; init; }

    internal override bool ExtendsLastRate => true;

    /// <inheritdoc/>
    public override double CumulativeHazard(double time, double linearPredictor = 0)
    {
        double sum = 0;
        for (int piece = 0; piece < Rates.Count; piece++)
            sum += HazardIn(piece, time);
        return sum == 0 ? 0 : sum * Math.Exp(linearPredictor);
    }

    /// <summary>The length of the part of (from, to] that lies in a piece.</summary>
    internal static double Overlap(IReadOnlyList<double> cuts, int piece, double from, double to)
    {
        double start = piece == 0 ? 0 : cuts[piece - 1];
        double end = piece == cuts.Count ? double.PositiveInfinity : cuts[piece];
        return Overlap(start, end, from, to);
    }

    /// <summary>The same for the piece (start, end].</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal static double Overlap(double start, double end, double from, double to)
    {
        start = Math.Max(from, start);
        end = Math.Min(to, end);
        return end > start ? end - start : 0;
    }

    internal override Baseline Shift(double linearPredictor) =>
        this with
        {
            Rates = [.. Rates.Select(rate => Math.Exp(Math.Log(rate) + linearPredictor))],
        };

    internal override double[] LogCumulativeHazardGradient(double time, double linearPredictor)
    {
        double[] parts = [.. Rates.Select((_, piece) => HazardIn(piece, time))];
        double total = parts.Sum();
        return [1, .. parts.Select(part => part / total)];
    }

    private double HazardIn(int piece, double time)
    {
        // A rate may be infinite, and so may a length.
        double length = Overlap(Cuts, piece, Start, time);
        return length > 0 && Rates[piece] != 0 ? Rates[piece] * length : 0;
    }
}
