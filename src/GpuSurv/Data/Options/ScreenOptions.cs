namespace GpuSurv;

/// <summary>Options of a screen: one test a marker, adjusted for the cohort's covariates.</summary>
public sealed partial record ScreenOptions : RunOptions
{
    /// <summary>The test.</summary>
    public MarkerTest Test { get; init; } = MarkerTest.Score;

    /// <summary>
    /// A score test's p-value below this earns a full refit. By default, the larger of 1e-4 and Bonferroni's threshold.
    /// </summary>
    public double? RefitBelow { get; init; }

    /// <summary>Which markers are not tested.</summary>
    public MarkerFilter Filter { get; init; } = new();

    /// <summary>
    /// The family-wise error rate of Bonferroni's rule, and the false discovery rate of Benjamini and Hochberg's.
    /// </summary>
    public double ErrorRate { get; init; } = 0.05;

    /// <summary>
    /// Uses floats even on a device whose doubles are fast. Doubles redo every marker that could be a hit.
    /// </summary>
    public bool SinglePrecision { get; init; }

    /// <summary>As <see cref="FitOptions.Robust"/>, for every marker's test.</summary>
    public bool Robust { get; init; }

    internal override bool ForcesFloats => SinglePrecision;

    /// <summary>
    /// Related pairs, for which every test and standard error then allows. By default there are none.
    /// </summary>
    public Kinships? Relatives { get; init; }

    /// <summary>The options of the fit with no marker.</summary>
    internal FitOptions NullFit =>
        new()
        {
            Backend = Backend,
            Threads = Threads,
            Device = Device,
            DoublePrecision = DoublePrecision,
            Seed = Seed,
            Robust = Robust,
        };

    internal void Check()
    {
        Filter.Check();
        if (!Enum.IsDefined(Test))
            throw new InputException($"{Test} is not a test.");
        if (RefitBelow is not (null or (>= 0 and <= 1)))
            throw new InputException($"The p-value that earns a refit must be from 0 to 1, not {RefitBelow}.");
        if (ErrorRate is not (> 0 and < 1))
            throw new InputException($"The error rate must be between 0 and 1, such as 0.05, not {ErrorRate}.");
    }
}

/// <summary>How a marker is tested.</summary>
public enum MarkerTest
{
    /// <summary>
    /// The score test from one fit with no marker, and where that is inaccurate, the likelihood ratio with Firth's
    /// estimate.
    /// </summary>
    Score,

    /// <summary>Wald's test from a full fit for every marker.</summary>
    Wald,
}

/// <summary>Which markers may enter a joint model.</summary>
public sealed record JointOptions
{
    /// <summary>Which are left out from the start.</summary>
    public MarkerFilter Filter { get; init; } = new();

    /// <summary>
    /// Sure independence screening (Fan and Lv 2008): only so many markers, those with the largest score statistics,
    /// may enter. They are chosen afresh in each fold and replicate. By default, all may.
    /// </summary>
    public int? Keep { get; init; }
}
