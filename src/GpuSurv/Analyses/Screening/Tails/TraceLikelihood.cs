using GpuSurv.Contracts;
using GpuSurv.Engine.Markers;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Analyses.Screening.Tails;

/// <summary>
/// The log-likelihood U′β − β′Cβ/2 of a marker's traces, from their score U and curvature C at the null.
/// </summary>
internal sealed class TraceLikelihood
{
    private readonly double[] scores;
    private readonly double[][] curvature;

    private TraceLikelihood(NullModel model, Traces traces)
    {
        int[] each = [.. Enumerable.Range(0, model.Effects.Count)];
        double Curvature(int a, int b) => traces.Moments(model.Curvature(Math.Max(a, b), Math.Min(a, b))).Second;
        scores = Array.ConvertAll(each, a => traces.Moments(model.Residuals(a)).First);
        curvature = Array.ConvertAll(each, a => Array.ConvertAll(each, b => Curvature(a, b)));
    }

    /// <summary>A marker's shift likelihood: its carriers' own, and that of its traces if it has any.</summary>
    public static ShiftLikelihood WithCarriers(NullModel model, Carriers carriers)
    {
        ShiftLikelihood own = model.Shifts.For(carriers);
        if (carriers.Traces is not { } traces)
            return own;
        var rest = new TraceLikelihood(model, traces);
        return (effects, effect) => own(effects, effect).Add(rest.At(effects, effect), 1, 1);
    }

    private ShiftTerms At(double[] effects, int effect)
    {
        double Change(int a) => Cholesky.Dot(curvature[a], effects, effects.Length);
        double logLikelihood = 0;
        for (int a = 0; a < effects.Length; a++)
            logLikelihood += effects[a] * (scores[a] - Change(a) / 2);
        double own = curvature[effect][effect];
        return new(logLikelihood, scores[effect] - Change(effect), own, Math.Abs(own));
    }
}
