using GpuSurv.Contracts;
using GpuSurv.Families.Profile;

namespace GpuSurv.Cli;

internal sealed class TransformationFrontEnd : SemiparametricFrontEnd
{
    private static readonly Flag Variance = new(
        "--variance",
        "FORM",
        "Standard errors from the first or second differences of the profile likelihood. Default: second."
    );

    public override Family Family { get; } = new TransformationFamily(new());

    public override BaselineTable BaselineTable => StepBaselines.Table;

    public override IEnumerable<Flag> OwnFlags => [Flags.Transform, Variance];

    public override FitRun Fit(Invocation invocation, FitOptions options)
    {
        if (options is SelectOptions)
            invocation.Refuse("to selection, whose standard errors come from the bootstrap", Variance);
        return base.Fit(invocation, options);
    }

    public override EventModel Model(Invocation invocation)
    {
        if (invocation.Integer(Flags.Bootstrap) > 0)
            invocation.Refuse($"with {Flags.Bootstrap}", Variance);
        IReadOnlyList<string> names = invocation.List(Flags.Transform) ?? ["ph"];
        ProfileVariance? variance = invocation.Choice(
            Variance,
            ("first", ProfileVariance.FirstDifferences),
            ("second", ProfileVariance.SecondDifferences)
        );
        return new TransformationModel
        {
            Transforms = [.. names.SelectMany(Grid)],
            Variance = variance ?? ProfileVariance.SecondDifferences,
        };
    }

    /// <summary>A family's name alone stands for a grid over it.</summary>
    private static IEnumerable<Transform> Grid(string name) =>
        name.ToLowerInvariant() switch
        {
            "log" => QuartersUpTo(3).Select(Transform.Logarithmic),
            "boxcox" => QuartersUpTo(2).Select(Transform.BoxCox),
            _ => [Transform.Parse(name)],
        };

    private static IEnumerable<double> QuartersUpTo(int last) => Enumerable.Range(0, 4 * last + 1).Select(k => k / 4.0);
}
