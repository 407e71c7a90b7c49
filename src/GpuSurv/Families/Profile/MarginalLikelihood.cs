using GpuSurv.Analyses.Fitting;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Engine.Steps;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Profile;

/// <summary>
/// The likelihood under working independence: the product over all rows, with a baseline and coefficients for each
/// event type, whatever the dependence within a cluster.
/// </summary>
internal sealed class MarginalLikelihood : ProfileLikelihood
{
    private readonly MarginalModel model;
    private readonly EventTypeRows types;
    private readonly MarginalColumns columns;

    public MarginalLikelihood(
        IntervalData data,
        Population population,
        MarginalModel model,
        EventTypeRows types,
        Job job
    )
        : base(data, population, model.Transform, types.BaselineOfRow, job)
    {
        this.model = model;
        this.types = types;
        ProfileBaselines.CheckStrata(this, job);
        columns = new MarginalColumns(Rows, types, model.SharedCovariates, data.Weights);
        MemoryBudget.Require(
            3L * sizeof(double) * Rows.Count * columns.Count,
            $"A design of {Rows.Count:N0} rows by {columns.Count:N0} columns",
            "Use fewer covariates or event types."
        );
        Design = BuildDesign(job, columns.Count, columns.Fill);
    }

    public override string Name => MarginalFamily.ModelName;

    public override bool HasAlwaysDrawnClusters => true;

    public override DenseDesign Design { get; }

    public override FitResult Complete(FitResult result, Solution solution, Job job)
    {
        StepBaseline[]? baselines = ProfileBaselines.AtMeans(this, solution, job);
        ProfileErrors.WarnIfMissing(result, job);
        AcrossTypes[] across = result.IsSelected ? [] : CombineTypes(result, job);
        var marginal = new MarginalFit(Population.Units.Total, types.Names ?? [], [], [.. across.Select(a => a.Effect)])
        {
            SharedCovariates = [.. columns.Shared.Select(covariate => covariate.Name)],
        };
        Func<IEnumerable<int>, double> countPeople = PeopleCounter();
        result = result with
        {
            Coefficients = [.. result.Coefficients.Select((c, j) => c with { Scale = columns.Deviations[j] })],
            Subjects = countPeople(Enumerable.Range(0, Data.Count)),
            LogLikelihood = LogLikelihoodAsWeighted(solution, job),
            Tests = [.. across.Select(each => each.Test)],
            Marginal = marginal,
        };
        if (Data.StratumNames is not { } names)
        {
            return types.Names is null
                ? result with
                {
                    BaselineAtMeans = baselines?[0],
                }
                : result with
                {
                    Marginal = marginal with { BaselinesAtMeans = baselines ?? [] },
                };
        }

        Stratum Describe(Stratum counted, int stratum)
        {
            int first = Data.StratumStarts[stratum];
            counted = counted with
            {
                Subjects = countPeople(Enumerable.Range(first, Data.StratumStarts[stratum + 1] - first)),
            };
            return types.Names is null
                ? counted with
                {
                    BaselineAtMeans = baselines?[stratum],
                }
                : counted with
                {
                    Marginal = marginal with { BaselinesAtMeans = ByType(baselines, stratum) },
                };
        }

        return result with
        {
            Strata = [.. StrataDescription.Count(Population, names, Data.Strata).Select(Describe)],
        };
    }

    public override ProfileLikelihood WithoutTransform(Job job) =>
        new MarginalLikelihood(Data, Population, model with { Transform = Transform.ProportionalHazards }, types, job);

    private AcrossTypes[] CombineTypes(FitResult fit, Job job)
    {
        AcrossTypes? Combine(Covariate covariate, int own) =>
            AcrossTypes.Of(fit, covariate.Name, columns.CoefficientsOf(own), job);
        return [.. columns.Own.Select(Combine).OfType<AcrossTypes>()];
    }

    private Func<IEnumerable<int>, double> PeopleCounter() =>
        Population.Units.UnitOf is { } clusters
            ? People.Counter(Data, clusters, types.OfRow)
            : rows => rows.Sum(row => Population.Frequencies[row]);

    private StepBaseline[] ByType(StepBaseline[]? baselines, int stratum)
    {
        if (baselines is null)
            return [];
        int[] numbers = [.. Enumerable.Range(0, types.Count).Select(type => types.Baseline(type, stratum))];
        return Array.ConvertAll(numbers, k => k >= 0 ? baselines[k] : EventTypeModel.Unobserved(model.Transform));
    }

    /// <summary>With the data's own weights, where the solver had them balanced between the types.</summary>
    private double LogLikelihoodAsWeighted(Solution solution, Job job)
    {
        if (Weights.AsSpan().SequenceEqual(Data.Weights))
            return solution.LogLikelihood;
        using Workspace scope = job.Workspace.Scope();
        double[] terms = SolveAt(scope, [solution.Parameters], StepSolver.FineTolerance).LogLikelihoods(0);
        return Cholesky.Dot(terms, Data.Weights, terms.Length);
    }
}
