namespace GpuSurv;

// The options belong to the lowest layer. Only their choice of model is declared here, since its default names a
// family.
public partial record FitOptions
{
    /// <summary>The model to fit.</summary>
    public EventModel Model { get; init; } = new PiecewiseModel();
}

public sealed partial record ScreenOptions
{
    /// <summary>The model that each marker is added to.</summary>
    public EventModel Model { get; init; } = new PiecewiseModel();
}

public sealed partial record StepwiseOptions
{
    /// <summary>The model: Weibull or piecewise-constant proportional hazards.</summary>
    public EventModel Model { get; init; } = new WeibullModel();
}
