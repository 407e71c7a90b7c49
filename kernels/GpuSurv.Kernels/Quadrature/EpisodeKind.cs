namespace GpuSurv.Kernels;

/// <summary>
/// An episode's log-likelihood given the effects is −G(A) + f(Δ), where Δ = G(A + D) − G(A) for the cumulative hazards
/// A and D of its two stretches.
/// </summary>
internal static class EpisodeKind
{
    /// <summary>No event: f is absent.</summary>
    public const int NoEvent = 0;

    /// <summary>A first event in the second stretch: f = log(1 − e^−Δ).</summary>
    public const int Interval = 1;

    /// <summary>n events in it: f = n log Δ − Δ.</summary>
    public const int Count = 2;

    /// <summary>f = log Δ, which turns the integral into the likelihood times the posterior mean of Δ.</summary>
    public const int Mean = 3;
}
