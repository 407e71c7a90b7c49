using GpuSurv.Analyses.Screening;
using GpuSurv.Contracts;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Pooled;

/// <summary>
/// A pooled logistic regression as a screen's null model, which makes its tests the conditional expected score tests.
/// Its rows are the subjects.
/// </summary>
internal sealed class PooledNullModel : NullModel
{
    private readonly PooledLikelihood likelihood;
    private readonly PooledNullTerms terms;
    private readonly Lazy<PooledRefits> refits;

    /// <param name="likelihood">The model with no marker.</param>
    /// <param name="separate">Whether a marker has an effect on each progression, and not one on both.</param>
    /// <param name="options">The back end's settings.</param>
    /// <param name="job">Where to run.</param>
    public PooledNullModel(PooledLikelihood likelihood, bool separate, FitOptions options, Job job)
    {
        this.likelihood = likelihood;
        if (separate)
            CheckSeparateEffects(likelihood);
        Effects = separate ? ["1", "2"] : [""];
        Fit = PooledIntercepts.Prepend(
            NullFits.Fit(likelihood, options, job, out Solution solution),
            likelihood.Extras
        );
        var effects = new MarkerEffects(Effects.Count);
        terms = new(likelihood, solution, effects, job);
        NuisanceCovariance = solution.Information!.Covariance();
        Shifts = new PooledShifts(likelihood, solution.Parameters, job.Workspace);
        Sandwich = likelihood.Population.NeedsSandwich ? TermsOfSandwich(solution.Information, job.Workspace) : null;
        refits = new(() => new(likelihood, solution, effects, options, job));
    }

    public override FitResult Fit { get; }

    public override int[] Rows => likelihood.Intervals.Subjects;

    public override double[] Frequencies => likelihood.Population.Frequencies;

    public override bool[] HasEvent => likelihood.Population.HasEvent;

    public override ShiftModel Shifts { get; }

    public override IReadOnlyList<string> Effects { get; }

    public override double[][] NuisanceCovariance { get; }

    public override IReadOnlyList<StratumTerms> Strata => terms.Strata;

    public override SandwichTerms? Sandwich { get; }

    public override double[] Residuals(int effect) => terms.Residuals[effect];

    public override double[] Curvature(int effect, int other) => terms.Curvature[effect][other];

    public override double[][] Cross(int effect) => terms.Cross[effect];

    public override IReadOnlyList<MarkerFit> Refit(IReadOnlyList<MarkerStart> markers) => refits.Value.Run(markers);

    private static void CheckSeparateEffects(PooledLikelihood likelihood)
    {
        if (likelihood.Intervals.Progressions == 1)
            throw new InputException("--separate-effects applies only to two progressions, and this model has one.");
        if (likelihood.Population.NeedsSandwich)
        {
            throw new InputException(
                "--separate-effects does not work with clusters, sampling weights or sandwich errors, since "
                    + "the test of two effects would not keep its level for rare markers. "
                    + "Screen for one effect on both progressions."
            );
        }
    }

    private SandwichTerms TermsOfSandwich(Information information, Workspace workspace)
    {
        PersonInterval[] rows = likelihood.Intervals.Rows;
        int[] firstRows = new int[Rows.Length];
        IEnumerable<int> real = Enumerable.Range(0, rows.Length).Where(row => rows[row].Unit >= 0);
        foreach (IGrouping<int, int> subject in real.GroupBy(row => rows[row].Unit))
            firstRows[subject.Key] = subject.MinBy(row => (rows[row].Progression, rows[row].Visit));
        double[] AtEntry(double[] byRow) => Array.ConvertAll(firstRows, row => byRow[row]);
        double[] Column(int j) => AtEntry(workspace.Download(likelihood.Design.Matrix.Matrix.Columns[j], rows.Length));
        double[][] covariates = [.. information.Parameters.Where(j => j < likelihood.Columns.Count).Select(Column)];
        double[]? offset = likelihood.Offset is null ? null : AtEntry(likelihood.Offset.Centred);
        int[] strata = likelihood.Intervals.Strata?.Numbers ?? new int[Rows.Length];
        return SandwichTerms.Of(likelihood.Population, strata, covariates, offset);
    }
}
