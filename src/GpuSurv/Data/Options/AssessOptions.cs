namespace GpuSurv;

/// <summary>Options of an assessment of predictive accuracy.</summary>
public sealed record AssessOptions : RunOptions
{
    /// <summary>The times at which event status is predicted.</summary>
    public required IReadOnlyList<double> Landmarks { get; init; }

    /// <summary>The yes/no predictor says "no event yet" where the predicted survival exceeds this.</summary>
    public double Threshold { get; init; } = 0.5;

    /// <summary>
    /// The end of follow-up, where all subjects share it. With no <see cref="FollowUp.Ends"/> either, the latest visit
    /// of all.
    /// </summary>
    public double? End { get; init; }

    /// <summary>
    /// The event model behind the weights and imputations. By default a saved model is its own, and a
    /// cross-validation's are recalibrated.
    /// </summary>
    public WorkingModel? WorkingModel { get; init; }

    /// <summary>The model of the visits.</summary>
    public VisitModel VisitModel { get; init; } = VisitModel.AndersenGill;

    /// <summary>Lets the intensity of visits change by a factor at the event.</summary>
    public bool AfterEvent { get; init; }

    /// <summary>The model of drop-out. It needs <see cref="FollowUp.Ends"/>.</summary>
    public DropOutModel DropOutModel { get; init; }

    /// <summary>The number of bootstrap replicates of the validation subjects; 0 for no intervals.</summary>
    public int Bootstrap { get; init; }

    /// <summary>The coverage of the intervals.</summary>
    public double Level { get; init; } = 0.95;
}

/// <summary>Where an assessment takes the chances of the event from, for subjects whose status is unknown.</summary>
public enum WorkingModel
{
    /// <summary>
    /// The model that is assessed, as in Wu and Cook (2020). The estimates are biased if it is miscalibrated.
    /// </summary>
    Assessed,

    /// <summary>
    /// A piecewise-constant hazard fitted to the assessed subjects, with the model's risk score as its covariate.
    /// </summary>
    Recalibrated,
}

/// <summary>A model for the intensity of visits, which covariates multiply.</summary>
public enum VisitModel
{
    /// <summary>A baseline of any shape (Andersen and Gill 1982).</summary>
    AndersenGill,

    /// <summary>A constant baseline.</summary>
    Poisson,
}

/// <summary>A model for the hazard of drop-out.</summary>
public enum DropOutModel
{
    /// <summary>The ends of follow-up do not depend on covariates.</summary>
    None,

    /// <summary>Proportional hazards with a constant baseline.</summary>
    Exponential,

    /// <summary>Proportional hazards with a baseline of any shape.</summary>
    Cox,
}
