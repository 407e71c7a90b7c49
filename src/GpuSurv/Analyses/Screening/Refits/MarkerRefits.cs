using GpuSurv.Analyses.Fitting;
using GpuSurv.Contracts;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Screening.Refits;

/// <summary>Full fits of a model with one more column each, as a batch.</summary>
internal sealed class MarkerRefits
{
    // A fit stops within about this many standard errors of its optimum.
    private const double Accuracy = 1e-5;

    // Rounding keeps a gradient from getting much smaller than this.
    private const double FinestTolerance = 1e-11;

    private readonly ExtensibleModel model;
    private readonly Job job;
    private readonly Solution nullFit;
    private readonly double[][] covariates;
    private readonly RefitLikelihood extended;
    private readonly BatchRunner runner;
    private readonly ParameterLayout layout;

    // The covariates, and then room for so many markers.
    private Matrix matrix;
    private int capacity;

    /// <param name="model">The model with no marker.</param>
    /// <param name="nullFit">Its solution.</param>
    /// <param name="free">The covariates that are estimated.</param>
    /// <param name="options">The solver's settings.</param>
    /// <param name="job">Where to run.</param>
    public MarkerRefits(ExtensibleModel model, Solution nullFit, int[] free, FitOptions options, Job job)
    {
        this.model = model;
        this.job = job;
        this.nullFit = nullFit;
        covariates = [.. Enumerable.Range(0, Marker).Select(j => model.Column(j, job.Workspace))];
        extended = new(model.Likelihood, effects: 1, CreateObjective);
        runner = new(job, extended, options);
        layout = ParameterLayout.Free(job.Workspace, extended, [.. free, Marker]);
    }

    /// <summary>The marker's place among the coefficients.</summary>
    private int Marker => model.Design.Columns.Count;

    private bool NeedsSandwich => model.Data.Population.NeedsSandwich;

    /// <summary>A marker's effects at the end of a full fit.</summary>
    /// <param name="solution">That fit.</param>
    /// <param name="nullFit">The fit with no marker.</param>
    /// <param name="effects">The marker's places among the parameters.</param>
    /// <param name="covariance">Gives that of a converged fit's information; null if there is none.</param>
    public static MarkerFit Describe(Solution solution, Solution nullFit, int[] effects, Func<double[][]?> covariance)
    {
        double deviance = 2 * (solution.LogLikelihood - nullFit.LogLikelihood);
        if (solution is { Converged: true, Information: { } information } && covariance() is { } all)
        {
            int[] places = Array.ConvertAll(effects, j => Array.IndexOf(information.Parameters, j));
            double[][] own = Array.ConvertAll(places, a => Array.ConvertAll(places, b => all[a][b]));
            return new(Ending.Converged, Array.ConvertAll(effects, j => solution.Parameters[j]), own)
            {
                Deviance = deviance,
            };
        }

        double[] runaways = Array.ConvertAll(effects, j => solution.Runaways.GetValueOrDefault(j, double.NaN));
        return new(solution.Converged ? Ending.Stalled : solution.Ending, runaways, []) { Deviance = deviance };
    }

    /// <param name="markers">Their values are by row.</param>
    /// <param name="takesNuisanceStep">
    /// Whether their nuisance steps are in the order of the null fit's information.
    /// </param>
    public IReadOnlyList<MarkerFit> Run(IReadOnlyList<MarkerStart> markers, bool takesNuisanceStep)
    {
        if (markers.Count > capacity)
            Reserve(markers.Count);
        for (int k = 0; k < markers.Count; k++)
            job.Workspace.Upload(matrix.Columns[Marker + k], model.Spread(markers[k].Values));
        FitPlan[] plans =
        [
            .. markers.Select((marker, k) => Plan(marker, takesNuisanceStep ? marker.NuisanceStep : [], k)),
        ];
        IReadOnlyList<Solution>[] paths = runner.Run(layout, default, plans);
        var fits = new MarkerFit[markers.Count];
        Threading.For(fits.Length, NeedsSandwich ? job.Backend.HostThreads : 1, k =>
            fits[k] = Describe(paths[k][^1], nullFit, [Marker], () => Covariance(paths[k][^1], markers[k]))
        );
        return fits;
    }

    private Objective CreateObjective(Batch batch) =>
        model.CreateObjective(batch, new OwnColumnDesign(batch, extended, matrix));

    private void Reserve(int markers)
    {
        if (capacity > 0)
            job.Workspace.Free(matrix.Columns.Start);
        capacity = markers;
        DoubleRows columns = job.Workspace.NewRows(Marker + capacity, model.Design.RowCount);
        matrix = model.Design.Matrix with { Columns = columns, Rounded = default };
        for (int j = 0; j < Marker; j++)
            job.Workspace.Upload(matrix.Columns[j], covariates[j]);
    }

    private FitPlan Plan(MarkerStart marker, double[] nuisanceStep, int place)
    {
        // One step overshoots a large effect, so no linear predictor starts more than 1 from the null fit's.
        double effect = marker.OneStep.Effects[0];
        double share = 1 / nuisanceStep.Append(effect).Append(1).Max(Math.Abs);
        double[] start = [.. nullFit.Parameters];
        for (int k = 0; k < nuisanceStep.Length; k++)
            start[nullFit.Information!.Parameters[k]] += share * nuisanceStep[k];
        start = extended.Widen(start);
        start[Marker] = share * effect;
        for (int j = Marker + 1; j < start.Length; j++)
            start[j] = Math.Max(start[j], layout.Lower[j]);
        double tolerance = Accuracy / (Math.Sqrt(marker.OneStep.Covariance[0][0]) * nullFit.Subjects);
        return new(start)
        {
            Tag = Marker + place,
            WantsInformation = true,
            WantsStrata = NeedsSandwich,
            Tolerance = Math.Clamp(tolerance, FinestTolerance, FitPlan.UsualTolerance),
        };
    }

    /// <summary>A sandwich needs the rows' scores, which a model gives only over a design of its own.</summary>
    private double[][]? Covariance(Solution solution, MarkerStart marker)
    {
        if (!NeedsSandwich)
            return solution.Information!.Covariance();
        using var local = new Job(job.Backend, null, job.Cancellation);
        Likelihood whole = model.With([(RefitLikelihood.MarkerColumn, model.Spread(marker.Values))], local);
        return Inference.Covariance(whole, solution, local, out _);
    }
}
