namespace GpuSurv.Tests;

/// <summary>Random cohorts with every kind of observation.</summary>
internal static class StepCohorts
{
    /// <summary>
    /// Weibull times under a transformation, seen at up to <paramref name="visits"/> visits, which are multiples of
    /// <paramref name="grid"/> if that is positive.
    /// </summary>
    public static Cohort Draw(
        int seed,
        int count,
        double[] effects,
        int visits = 4,
        double exact = 0,
        double grid = 0,
        bool entry = false,
        bool cutoff = false,
        string transform = "ph"
    )
    {
        var random = new Random(seed);
        double Snap(double time) => grid > 0 ? Math.Ceiling(time / grid) * grid : time;
        List<double> left = [],
            right = [],
            entries = [],
            cutoffs = [];
        List<double>[] columns = Array.ConvertAll(effects, _ => new List<double>());
        while (left.Count < count)
        {
            double[] x = [.. effects.Select((_, j) => j % 2 == 0 ? 3 * random.NextDouble() : random.Next(2))];
            double risk = Math.Exp(x.Select((value, j) => (value - 1) * effects[j]).Sum());
            double time = Math.Pow(Transform.Parse(transform).Inverse(-Math.Log(1 - random.NextDouble())) / risk, 0.8);
            double from = entry && random.Next(3) > 0 ? Snap(0.7 * random.NextDouble()) : 0,
                to = cutoff && random.Next(4) > 0
                    ? Snap(from + 0.5 + 2 * random.NextDouble())
                    : double.PositiveInfinity;
            if (time <= from || time > to)
                continue;
            double last = from,
                next = double.PositiveInfinity;
            for (int visit = 0; visit < visits && double.IsInfinity(next); visit++)
            {
                double seen = Math.Min(to, Snap(last + 3 * random.NextDouble() / visits));
                (last, next) = seen < time ? (seen, next) : (last, seen);
            }

            if (random.NextDouble() < exact)
                last = next = Snap(time);
            left.Add(last);
            right.Add(Math.Min(next, to));
            entries.Add(from);
            cutoffs.Add(to);
            for (int j = 0; j < x.Length; j++)
                columns[j].Add(x[j]);
        }

        return new Cohort(left, right, [.. columns.Select((values, j) => new Covariate($"x{j + 1}", values))])
        {
            TruncateLeft = entry ? entries : null,
            TruncateRight = cutoff ? cutoffs : null,
        };
    }
}
