namespace GpuSurv;

/// <summary>Turnbull's nonparametric estimate of the survival function.</summary>
/// <param name="Curves">One curve, or one for each label.</param>
/// <param name="Backend">The back end that ran.</param>
public sealed record CurveResult(IReadOnlyList<SurvivalCurve> Curves, string Backend)
{
    /// <summary>The sum over the curves.</summary>
    public double LogLikelihood => Curves.Sum(curve => curve.LogLikelihood);

    /// <summary>Whether every curve met its optimality conditions.</summary>
    public bool Converged => Curves.All(curve => curve.Converged);

    /// <summary>What the bootstrap behind the bands did; null if there was none.</summary>
    public BootstrapSummary? Bootstrap { get; init; }

    /// <summary>What a reader of the results should know.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>The device and the precision.</summary>
    public Placement? Placement { get; init; }
}

/// <summary>The survival function of one group.</summary>
/// <param name="Name">The group's label; "all" where there are no groups.</param>
/// <param name="Subjects">The sum of its weights.</param>
/// <param name="LogLikelihood">The maximised log-likelihood.</param>
/// <param name="Converged">Whether the optimality conditions were met.</param>
/// <param name="Steps">The intervals in which the curve falls, in order of time.</param>
public sealed record SurvivalCurve(
    string Name,
    double Subjects,
    double LogLikelihood,
    bool Converged,
    IReadOnlyList<CurveStep> Steps
);

/// <summary>One fall of a survival curve. The data do not say where in (left, right] it happens.</summary>
/// <param name="Left">The time up to which the curve keeps its previous value.</param>
/// <param name="Right">The time from which it has the new value. Infinite for the mass beyond the last visit.</param>
/// <param name="Survival">The new value.</param>
public sealed record CurveStep(double Left, double Right, double Survival)
{
    /// <summary>The lower limit of the pointwise bootstrap band for the new value.</summary>
    public double? Lower { get; init; }

    /// <summary>The upper limit.</summary>
    public double? Upper { get; init; }
}
