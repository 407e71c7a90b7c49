namespace GpuSurv;

/// <summary>One of the transformations that a fit chose among.</summary>
/// <param name="Transform">The transformation.</param>
/// <param name="LogLikelihood">Its maximised log-likelihood; null if its fit did not converge.</param>
public sealed record TransformCandidate(Transform Transform, double? LogLikelihood);
