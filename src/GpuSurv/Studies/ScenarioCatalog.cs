using GpuSurv.Studies.Scenarios;

namespace GpuSurv.Studies;

/// <summary>The one list of the scenarios.</summary>
internal static class ScenarioCatalog
{
    private static readonly Scenario[] Listed =
    [
        new NormalScenario(),
        new SmallNormalScenario(),
        new BinaryScenario(),
        new SmallBinaryScenario(),
        new TruncatedScenario(),
        new AccuracyScenario(),
        new TransformationScenario(),
        new MarginalScenario(),
        new MixedScenario(),
        new PanelScenario(),
        new OneProgressionScenario(),
        new TwoProgressionsScenario(),
        new TwoPhaseScenario(),
    ];

    /// <summary>In order of name.</summary>
    public static IReadOnlyList<Scenario> All { get; } =
    [.. Listed.OrderBy(scenario => scenario.Name, StringComparer.Ordinal)];

    public static Scenario Named(string name) =>
        All.FirstOrDefault(scenario => scenario.Name.Equals(name, StringComparison.OrdinalIgnoreCase))
        ?? throw new InputException(
            $"'{name}' is not a design. The designs are {string.Join(", ", All.Select(scenario => scenario.Name))}."
        );
}
