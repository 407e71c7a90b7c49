using GpuSurv.Engine.Markers;

namespace GpuSurv.Contracts;

/// <summary>A log-likelihood near one value of one effect.</summary>
/// <param name="LogLikelihood">Up to a constant.</param>
/// <param name="Score">Its derivative by the effect.</param>
/// <param name="Curvature">Minus its second derivative.</param>
/// <param name="Information">
/// The curvature, or a positive stand-in for it where a subject's likelihood is not log-concave.
/// </param>
internal readonly record struct ShiftTerms(double LogLikelihood, double Score, double Curvature, double Information)
{
    /// <summary>Adds a subject's terms, which are by the linear predictor, for a marker's value and a weight.</summary>
    public ShiftTerms Add(in ShiftTerms subject, double value, double weight) =>
        new(
            LogLikelihood + weight * subject.LogLikelihood,
            Score + weight * value * subject.Score,
            Curvature + weight * value * value * subject.Curvature,
            Information + weight * value * value * subject.Information
        );
}

/// <summary>A marker's likelihood at some values of its effects, with derivatives by one of them.</summary>
internal delegate ShiftTerms ShiftLikelihood(double[] effects, int effect);

/// <summary>
/// Each subject's likelihood as a function of a shift of its linear predictor, with the null fit held fixed. A
/// marker then has a likelihood in its own effects alone, to which only its carriers contribute.
/// </summary>
internal abstract class ShiftModel
{
    /// <summary>
    /// For each row, times its weight: about −log of the chance of its latest possible outcome, which is no event at
    /// all.
    /// </summary>
    public abstract double[] LateSurprise { get; }

    /// <summary>
    /// The same for its earliest possible outcome, an event by the first visit. Null if times are exact, and so have no
    /// earliest.
    /// </summary>
    public abstract double[]? EarlySurprise { get; }

    public abstract ShiftLikelihood For(Carriers carriers);
}
