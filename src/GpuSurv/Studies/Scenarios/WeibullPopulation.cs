using GpuSurv.Engine.Samples;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Studies.Scenarios;

/// <summary>Subjects whose survivor function is exp{−(rate·t)^shape·exp(x′β)}.</summary>
internal sealed record WeibullPopulation(CovariateLaw Covariates, double[] Effects, double Shape, double Rate)
{
    /// <summary>The times that cut the event time into equally likely pieces, with all covariates at zero.</summary>
    public double[] BaselineQuantiles(int pieces) =>
        [.. Enumerable.Range(1, pieces - 1).Select(k => Math.Pow(-Math.Log(1 - (double)k / pieces), 1 / Shape) / Rate)];

    /// <summary>Fills a row with a subject's covariates, and gives the event time.</summary>
    public double Draw(RandomSource random, double[] row)
    {
        Covariates.Draw(random, row);
        double predictor = 0;
        for (int j = 0; j < row.Length; j++)
            predictor += row[j] * Effects[j];
        return random.Weibull(Shape, Rate, predictor);
    }

    /// <summary>
    /// A cohort from a function of a subject's number that fills a row of covariates and gives the subject's interval.
    /// </summary>
    public Cohort Sample(int subjects, Func<int, double[], (double Left, double Right)> observe)
    {
        MemoryBudget.Require(
            sizeof(double) * (subjects + 8L) * (Effects.Length + 4),
            $"A data set of {subjects:N0} subjects by {Effects.Length:N0} covariates",
            "Use fewer of either."
        );
        double[] left = new double[subjects];
        double[] right = new double[subjects];
        double[] row = new double[Effects.Length];
        double[][] columns = Array.ConvertAll(row, _ => new double[subjects]);
        for (int i = 0; i < subjects; i++)
        {
            (left[i], right[i]) = observe(i, row);
            for (int j = 0; j < row.Length; j++)
                columns[j][i] = row[j];
        }

        return new(left, right, [.. columns.Select((values, j) => new Covariate(CovariateLaw.NameOf(j), values))]);
    }
}
