using System.Collections.Concurrent;
using System.Reflection;
using GpuSurv.Catalog;
using GpuSurv.Data;

namespace GpuSurv.Tests;

/// <summary>
/// Every family against every input and option, in every analysis. What the family declares must move the numbers, and
/// anything else must be refused.
/// </summary>
public class UsedOrRefusedTests
{
    private static readonly Dictionary<string, Feature> Inputs = new()
    {
        [nameof(Cohort.Weights)] = Feature.Weights,
        [nameof(Cohort.SamplingWeights)] = Feature.SamplingWeights,
        [nameof(Cohort.Clusters)] = Feature.Clusters,
        [nameof(Cohort.Strata)] = Feature.Strata,
        [nameof(Cohort.Offset)] = Feature.Offset,
        [nameof(Cohort.History)] = Feature.History,
        [nameof(Cohort.EventTypes)] = Feature.EventTypes,
        [nameof(Cohort.TruncateLeft)] = Feature.LeftTruncation,
        [nameof(Cohort.TruncateRight)] = Feature.RightTruncation,
        [nameof(Cohort.Folds)] = Feature.Selection,
    };

    private static readonly Dictionary<string, Feature> Analyses = new()
    {
        ["fit"] = Feature.None,
        ["bootstrap"] = Feature.None,
        ["select"] = Feature.Selection,
        ["stepwise"] = Feature.Stepwise,
        ["screen"] = Feature.Screens,
        ["markers"] = Feature.JointMarkers,
    };

    // Each option with a value other than the one in the analysis that it is compared with.
    private static readonly Dictionary<
        string,
        (string Analysis, Feature Needs, Func<FitOptions, FitOptions> Set)
    > Options = new()
    {
        [nameof(FitOptions.Robust)] = ("fit", Feature.Robust, o => o with { Robust = true }),
        [nameof(FitOptions.Solver)] = ("fit", Feature.EmSolver, o => o with { Solver = SolverKind.Em }),
        [nameof(FitOptions.Level)] = ("fit", Feature.None, o => o with { Level = 0.8 }),
        [nameof(FitOptions.MaxIterations)] = ("fit", Feature.None, o => o with { MaxIterations = 1 }),
        [nameof(FitOptions.Bootstrap)] = ("fit", Feature.None, o => o with { Bootstrap = 4 }),
        [nameof(FitOptions.Seed)] = ("bootstrap", Feature.None, o => o with { Seed = 2 }),
        [nameof(SelectOptions.Penalty)] = Selecting(o => o with { Penalty = PenaltyKind.Ridge }),
        [nameof(SelectOptions.Alpha)] = Selecting(o => o with { Penalty = PenaltyKind.ElasticNet, Alpha = 0.2 }),
        [nameof(SelectOptions.Gamma)] = Selecting(o => o with { Penalty = PenaltyKind.Mcp, Gamma = 20 }),
        [nameof(SelectOptions.Steepness)] = Selecting(o => o with { Penalty = PenaltyKind.Scad, Steepness = 0.1 }),
        [nameof(SelectOptions.OneStep)] = Selecting(o =>
            o with
            {
                Penalty = PenaltyKind.AdaptiveLasso,
                OneStep = true,
            }
        ),
        [nameof(SelectOptions.FromNull)] = Selecting(o => o with { Penalty = PenaltyKind.Scad, FromNull = true }),
        [nameof(SelectOptions.Groups)] = Selecting(o =>
            o with
            {
                Penalty = PenaltyKind.GroupLasso,
                Groups =
                [
                    ["x1", "x2"],
                ],
            }
        ),
        [nameof(SelectOptions.Unpenalized)] = Selecting(o => o with { Unpenalized = ["x1"] }),
        [nameof(SelectOptions.Standardize)] = Selecting(o => o with { Standardize = false }),
        [nameof(SelectOptions.Lambdas)] = Selecting(o => o with { Lambdas = [0.03, 0.02] }),
        [nameof(SelectOptions.Folds)] = Selecting(o => o with { Folds = 3 }),
        [nameof(SelectOptions.Retune)] = Selecting(o => o with { Bootstrap = 6, Retune = true }),
        [nameof(SelectOptions.Tune)] = ("select", Feature.PredictionError, o =>
            (SelectOptions)o with
            {
                Tune = TuningRule.PredictionError,
            }
        ),
    };

    // The data themselves; what only names things; and what says where a job runs, which must change no number.
    private static readonly string[] NotVaried =
    [
        .. new[] { "Left", "Right", "Times", "States", "Counts", "Covariates", "Model" },
        .. new[] { "Ids", "Factors", "FollowUp" },
        .. new[] { "Backend", "Threads", "Checkpoint", "DeviceMemory", "Device", "DoublePrecision" },
    ];

    private static readonly ConcurrentDictionary<(string, string), double[]> Plain = [];

    public static TheoryData<string, string> FamiliesAndAnalyses =>
        [
            .. from family in FamilyCatalog.All
            from analysis in Analyses.Keys
            where HasEntryPoint(new(family.Name), analysis)
            select (family.Name, analysis),
        ];

    public static TheoryData<string> FamilyNames => [.. FamilyCatalog.All.Select(family => family.Name)];

    [Theory]
    [InlineData(typeof(Cohort))]
    [InlineData(typeof(CountData))]
    [InlineData(typeof(PooledData))]
    [InlineData(typeof(SelectOptions))]
    [InlineData(typeof(FitOptions))]
    public void NoPublicInputIsLeftOutOfTheseTests(Type type) =>
        Assert.Empty(
            type.GetProperties()
                .Select(property => property.Name)
                .Except([.. Inputs.Keys, .. Options.Keys, .. NotVaried])
        );

    [Theory]
    [MemberData(nameof(FamiliesAndAnalyses))]
    public void EachInputIsUsedOrRefused(string family, string analysis)
    {
        var request = new Request(family);
        IEnumerable<string> inputs = Inputs.Keys.Where(input =>
            request.DataType.GetProperty(input, BindingFlags.Public | BindingFlags.Instance) is not null
        );

        // Folds belong to cross-validation, and one cohort may serve a fit and a selection.
        bool tunes = analysis is "select" or "markers";
        Assert.All(inputs.Where(input => tunes || input != nameof(Cohort.Folds)), input =>
            AssertUsedOrRefused(
                family,
                Inputs[input] | Analyses[analysis],
                () => PlainNumbers(family, analysis),
                () => Run(request with { Input = input }, analysis, options => options),
                leastChange: 1e-5
            )
        );
    }

    [Theory]
    [MemberData(nameof(FamilyNames))]
    public void EachOptionIsUsedOrRefused(string family)
    {
        var request = new Request(family);
        Assert.All(Options.Keys.Where(name => HasOption(request, name)), name =>
        {
            (string analysis, Feature needs, Func<FitOptions, FitOptions> set) = Options[name];

            // Only the option itself goes back to its value in the plain analysis, so that the rest is no excuse.
            FitOptions Unset(FitOptions plain)
            {
                FitOptions options = set(plain);
                PropertyInfo property = options.GetType().GetProperty(name)!;
                property.SetValue(options, property.GetValue(plain));
                return options;
            }

            // Two solvers, or two starts, reach one optimum. They differ in the last digits.
            double leastChange = name is nameof(FitOptions.Solver) or nameof(SelectOptions.FromNull) ? 0 : 1e-6;
            AssertUsedOrRefused(
                family,
                needs,
                () => Run(request, analysis, Unset),
                () => Run(request, analysis, set),
                leastChange
            );
        });
    }

    private static void AssertUsedOrRefused(
        string family,
        Feature needs,
        Func<double[]> without,
        Func<double[]> with,
        double leastChange
    )
    {
        if (!FamilyCatalog.Find(family)!.Accepts.HasFlag(needs))
        {
            Assert.Contains($"The {family} model does not work with", Assert.Throws<InputException>(with).Message);
            return;
        }

        double[] before = without();
        double[] after = with();
        bool Moved((double First, double Second) pair) =>
            !pair.First.Equals(pair.Second) && !(Math.Abs(pair.First - pair.Second) <= leastChange);
        Assert.True(before.Length != after.Length || before.Zip(after).Any(Moved), "No number moved.");
    }

    private static (string, Feature, Func<FitOptions, FitOptions>) Selecting(Func<SelectOptions, SelectOptions> set) =>
        ("select", Feature.Selection, options => set((SelectOptions)options));

    private static bool HasEntryPoint(Request request, string analysis) =>
        analysis switch
        {
            "select" => request.Family != "panel",
            "screen" => request.TakesCohort || request.Family == "pooled",
            "stepwise" or "markers" => request.TakesCohort,
            _ => true,
        };

    // The marginal model's errors are a sandwich's in any case.
    private static bool HasOption(Request request, string name) =>
        request.Family switch
        {
            "panel" => typeof(PanelOptions).GetProperty(name) is not null,
            "marginal" => name != nameof(FitOptions.Robust),
            _ => true,
        };

    private static double[] PlainNumbers(string family, string analysis) =>
        Plain.GetOrAdd((family, analysis), _ => Run(new(family), analysis, options => options));

    private static double[] Run(Request request, string analysis, Func<FitOptions, FitOptions> set)
    {
        FitOptions options = analysis is "select" or "markers"
            ? new SelectOptions { Lambdas = [0.08, 0.04, 0.01, 0.003], Folds = 2 }
            : new FitOptions { Bootstrap = analysis == "bootstrap" ? 4 : 0 };
        options = set(options with { Model = request.Model, Backend = BackendKind.Cpu, Threads = 1 });
        var screening = new ScreenOptions
        {
            Model = request.Model,
            Backend = BackendKind.Cpu,
            Threads = 1,
        };
        var stepwise = new StepwiseOptions
        {
            Model = request.Model,
            Backend = BackendKind.Cpu,
            Threads = 1,
            Threshold = 0.5,
        };
        return (analysis, request.Family) switch
        {
            ("screen", "pooled") => Survival.ScreenPooled(request.Pooled, Request.Markers, null, screening).Numbers(),
            ("screen", _) => Survival.Screen(request.Cohort, Request.Markers, screening).Numbers(),
            ("stepwise", _) => Numbers(Survival.Stepwise(request.Cohort, stepwise)),
            ("markers", _) => Numbers(Survival.SelectMarkers(request.Cohort, Request.Markers, (SelectOptions)options)),
            ("select", "pooled") => Numbers(Survival.SelectPooled(request.Pooled, null, (SelectOptions)options)),
            ("select", "two-phase") => Numbers(Survival.SelectTwoPhase(request.Counts, null, (SelectOptions)options)),
            ("select", _) => Numbers(Survival.Select(request.Cohort, (SelectOptions)options)),
            (_, "pooled") => Numbers(Survival.FitPooled(request.Pooled, null, options)),
            (_, "two-phase") => Numbers(Survival.FitTwoPhase(request.Counts, null, options)),
            (_, "panel") => Numbers(Survival.FitPanel(request.Counts, ForPanel(options))),
            _ => Numbers(Survival.Fit(request.Cohort, options)),
        };
    }

    private static PanelOptions ForPanel(FitOptions options) =>
        new()
        {
            Backend = options.Backend,
            Threads = options.Threads,
            Seed = options.Seed,
            Bootstrap = options.Bootstrap,
            Level = options.Level,
            MaxIterations = options.MaxIterations,
            Robust = options.Robust,
        };

    private static double[] Numbers(FitResult fit) =>
        [
            fit.LogLikelihood,
            .. fit.Coefficients.SelectMany(c => new[] { c.Estimate, c.StandardError ?? 0, c.Lower ?? 0 }),
            .. (fit.Selection?.Path ?? []).SelectMany(point =>
                new[] { point.LogLikelihood, point.CrossValidation ?? 0 }
            ),
            .. (fit.Stepwise?.Steps ?? []).Select(step => step.Statistic),
        ];
}
