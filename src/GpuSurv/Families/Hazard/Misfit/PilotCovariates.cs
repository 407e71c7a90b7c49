using System.Runtime.CompilerServices;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Samples;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Hazard.Misfit;

/// <summary>Chooses the covariates of a <see cref="PilotFit"/>.</summary>
internal static class PilotCovariates
{
    // With more covariates than this, or with too few events for each, only the clearly associated ones are taken.
    private const int MostCovariates = 30;
    private const int EventsPerCovariate = 5;
    private const double ClearDeviate = 3;

    /// <summary>All the covariates, or those that matter most if there are too many.</summary>
    /// <param name="data">The rows.</param>
    /// <param name="bind">The model, whose fit with no covariates ranks them.</param>
    /// <param name="grid">Has an edge at each of its cuts.</param>
    /// <param name="job">Lends its threads and its cancellation.</param>
    public static IReadOnlyList<Covariate> Of(
        IntervalData data,
        Func<Design, Job, HazardLikelihood> bind,
        CellGrid grid,
        Job job
    )
    {
        IReadOnlyList<Covariate> covariates = data.DesignRows.Cohort.Covariates;
        int most = (int)Math.Min(MostCovariates, data.Population.Events / EventsPerCovariate);
        if (covariates.Count <= most)
            return covariates;
        using var bare = new PilotFit(data, [], job);
        if (bare.Run(bind) is not { } empty)
            return [];
        (double[] residuals, double[] variances) = Residuals(data, grid, empty);
        return
        [
            .. covariates
                .Select(covariate => (Covariate: covariate, Deviate: Deviate(covariate, residuals, variances)))
                .Where(each => each.Deviate > ClearDeviate)
                .OrderByDescending(each => each.Deviate)
                .Take(most)
                .Select(each => each.Covariate),
        ];
    }

    /// <summary>
    /// The weighted scores of the linear predictor, and their variances, in the covariates' order of rows. Dependence
    /// is not allowed for, since a needless covariate does a pilot little harm.
    /// </summary>
    private static (double[] Residuals, double[] Variances) Residuals(IntervalData data, CellGrid grid, FitResult fit)
    {
        double[] predictors = CellScores.Predictors(data, fit);
        IEnumerable<double> scores = JudgedStrata
            .Baselines(fit)
            .SelectMany((baseline, stratum) => new CellScores(data, grid, baseline, predictors, stratum).Residuals);
        double[] residuals = new double[predictors.Length];
        double[] variances = new double[predictors.Length];
        foreach ((int row, double score) in scores.Index().Where(each => double.IsFinite(each.Item)))
        {
            int subject = data.Segments?.Subjects[row] ?? row;
            int position = data.DesignRows.Rows[row];
            residuals[position] = data.Weights[subject] * score;
            variances[position] = residuals[position] * residuals[position] / data.Population.Frequencies[subject];
        }

        return (residuals, variances);
    }

    /// <summary>
    /// The size of one covariate's score statistic. The residuals sum to zero, so only the variance needs the mean.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double Deviate(Covariate covariate, double[] residuals, double[] variances)
    {
        double[] values = covariate.Values as double[] ?? [.. covariate.Values];
        double origin = double.NaN;
        double score = 0;
        double total = 0;
        double sum = 0;
        double squares = 0;
        for (int row = 0; row < values.Length; row++)
        {
            if (variances[row] == 0)
                continue;
            origin = double.IsNaN(origin) ? values[row] : origin;
            double value = values[row] - origin;
            score += residuals[row] * value;
            total += variances[row];
            sum += variances[row] * value;
            squares += variances[row] * value * value;
        }

        return Math.Abs(score) / Math.Sqrt(squares - sum * sum / total);
    }
}
