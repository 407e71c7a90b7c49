using GpuSurv.Engine.Quadrature;
using MathNet.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace GpuSurv.Tests;

/// <summary>
/// The likelihood as the papers write it, on the user's scale, with a fixed product rule over the prior and a loop over
/// all jumps. Its parameters are a fit's coefficients, its variances, and the jumps at every time in the data.
/// </summary>
internal sealed class EffectOracle
{
    private readonly EffectCase setting;
    private readonly FitResult fit;
    private readonly Seen[][] clusters;
    private readonly double[] weights;
    private readonly (int Stratum, int Type, double Time)[] places;
    private readonly QuadratureRule rule;

    public EffectOracle(EffectCase setting, FitResult fit, int nodes)
    {
        (this.setting, this.fit, rule) = (setting, fit, QuadratureRule.GaussHermite(nodes));
        Seen[] seen = setting.Draw().Observations;
        clusters = [.. seen.GroupBy(s => s.Who.Cluster).Select(cluster => cluster.ToArray())];
        double meanWeight = clusters.Average(cluster => setting.WeightOf(cluster[0].Who));
        weights = Array.ConvertAll(clusters, cluster => setting.WeightOf(cluster[0].Who) / meanWeight);
        (int, int, double Time)[] Ends(Seen s) =>
            [(setting.StratumOf(s.Who), s.Type, s.From), (setting.StratumOf(s.Who), s.Type, s.To)];
        places = [.. seen.SelectMany(Ends).Where(at => at.Time is > 0 and < double.PositiveInfinity).Distinct()];
        StepBaseline Baseline(int stratum, int type) =>
            (setting.Strata == 1 ? fit : fit.ForStratum($"{stratum}")).RandomEffects!.Baselines[type];
        double Jump(StepBaseline baseline, double time) =>
            baseline.At(Math.BitDecrement(time)) is var before && double.IsFinite(before)
                ? baseline.At(time) - before
                : 0;
        Estimate =
        [
            .. fit.Coefficients.Select(c => c.Estimate),
            .. fit.Variances.Select(v => v.Estimate),
            .. places.Select(at => Jump(Baseline(at.Stratum, at.Type), at.Time)),
        ];
    }

    public double[] Estimate { get; }

    public int FirstJump => fit.Coefficients.Count + fit.Variances.Count;

    private bool Nested => setting.Panel && setting.Types > 1;

    public double LogLikelihood(double[] point) => Terms(point).Sum();

    public double[] Moved(params (int At, double By)[] moves)
    {
        double[] point = [.. Estimate];
        foreach ((int at, double by) in moves)
            point[at] += by;
        return point;
    }

    /// <summary>
    /// The likelihood of some observations of one cluster, times the posterior mean of a function of the first type's
    /// intercepts' sum.
    /// </summary>
    public double Integral(double[] point, Seen[] cluster, Func<double, double>? ofIntercept = null)
    {
        int terms = 1 + setting.Slopes.Length,
            first = fit.Coefficients.Count;
        double[][] sums = Array.ConvertAll(cluster, seen => Sums(point, seen));
        Transform[] transforms = Array.ConvertAll(setting.Transforms, Transform.Parse);
        double[][,] roots =
        [
            .. Enumerable
                .Range(0, Nested ? setting.Types : 1)
                .Select(block => Root(point, first + (Nested ? 1 : 0) + block * terms * (terms + 1) / 2, terms)),
        ];
        (int xTerm, int zTerm) = (1 + Array.IndexOf(setting.Slopes, "x"), 1 + Array.IndexOf(setting.Slopes, "z"));
        double Block(int block, double shared)
        {
            double total = 0;
            double[] b = new double[terms];
            for (int node = 0; node < Math.Pow(rule.Count, terms); node++)
            {
                double product = 1;
                Array.Clear(b);
                for (int v = 0, rest = node; v < terms; v++, rest /= rule.Count)
                {
                    product *= rule.Weights[rest % rule.Count];
                    for (int t = v; t < terms; t++)
                        b[t] += roots[block][t, v] * rule.Nodes[rest % rule.Count];
                }

                for (int i = 0; i < cluster.Length && product > 1e-200; i++)
                {
                    if (Nested && cluster[i].Type != block)
                        continue;
                    Person who = cluster[i].Who;
                    double common = shared + b[0] + (xTerm > 0 ? b[xTerm] * who.X : 0),
                        slope = zTerm > 0 ? b[zTerm] : 0;
                    (double early, double late) = (
                        Math.Exp(common + slope * who.Before),
                        Math.Exp(common + slope * who.After)
                    );
                    double a = early * sums[i][0] + late * sums[i][1],
                        d = early * sums[i][2] + late * sums[i][3];
                    Transform g = transforms[cluster[i].Type];
                    product *= setting.Panel
                        ? Math.Exp(
                            (cluster[i].Count > 0 ? cluster[i].Count * Math.Log(d) : 0)
                                - d
                                - SpecialFunctions.FactorialLn(cluster[i].Count)
                        )
                        : Math.Exp(-g.Apply(a)) - (double.IsFinite(cluster[i].To) ? Math.Exp(-g.Apply(a + d)) : 0);
                }

                total += product * (block == 0 ? ofIntercept?.Invoke(shared + b[0]) ?? 1 : 1);
            }

            return total;
        }

        return !Nested
            ? Block(0, 0)
            : rule
                .Nodes.Zip(rule.Weights, (x, w) =>
                    Enumerable
                        .Range(0, setting.Types)
                        .Aggregate(w, (product, block) => product * Block(block, Math.Sqrt(point[first]) * x))
                )
                .Sum();
    }

    /// <summary>The sums of exp(β'x)·jump before and within the observation, each before and after z changes.</summary>
    public double[] Sums(double[] point, Seen seen)
    {
        double Beta(string name) =>
            point[
                fit.Coefficients.Index()
                    .First(c => c.Item.Name == name || c.Item.Name == $"{name}[{EffectCase.TypeName(seen.Type)}]")
                    .Index
            ];
        double[] risks =

            [
                .. new[] { seen.Who.Before, seen.Who.After }.Select(z =>
                    Math.Exp(Beta("x") * seen.Who.X + Beta("z") * z + setting.OffsetOf(seen.Who))
                ),
            ],
            sums = new double[4];
        for (int k = 0; k < places.Length; k++)
        {
            (int stratum, int type, double time) = places[k];
            int late = time > seen.Who.Change ? 1 : 0;
            if (stratum == setting.StratumOf(seen.Who) && type == seen.Type && time <= seen.To)
                sums[(time > seen.From || time == seen.To ? 2 : 0) + late] += risks[late] * point[FirstJump + k];
        }

        return sums;
    }

    /// <summary>
    /// The standard errors of the coefficients and variances, from second differences over them and the positive jumps.
    /// A sandwich also takes first differences for each independent unit.
    /// </summary>
    public double[] Errors(bool sandwich = false)
    {
        int[] free =
        [
            .. Enumerable
                .Range(0, Estimate.Length)
                .Where(j => j < FirstJump || Estimate[j] is > 0 and < double.PositiveInfinity),
        ];
        double[] h = Array.ConvertAll(free, j => j < FirstJump ? 5e-4 : 1e-3 * Estimate[j]);
        double centre = LogLikelihood(Estimate);
        double Both(int a, int b) =>
            LogLikelihood(Moved((free[a], h[a]), (free[b], a == b ? 0 : h[b])))
            + LogLikelihood(Moved((free[a], -h[a]), (free[b], a == b ? 0 : -h[b])))
            - 2 * centre;
        double[] alone = [.. free.Select((_, a) => Both(a, a))];
        var information = Matrix<double>.Build.Dense(free.Length, free.Length);
        for (int a = 0; a < free.Length; a++)
        {
            for (int b = 0; b <= a; b++)
                information[a, b] = information[b, a] =
                    -(a == b ? alone[a] : (Both(a, b) - alone[a] - alone[b]) / 2) / (h[a] * h[b]);
        }

        double[] UnitScores(int a)
        {
            double[] ahead = Terms(Moved((free[a], h[a])));
            double[] behind = Terms(Moved((free[a], -h[a])));
            IEnumerable<double> slopes = ahead.Zip(behind, (up, down) => (up - down) / (2 * h[a]));
            return [.. slopes.Chunk(setting.PanelCluster).Select(unit => unit.Sum())];
        }

        Matrix<double> covariance = information.Inverse();
        if (sandwich)
        {
            var scores = Matrix<double>.Build.DenseOfRowArrays(free.Select((_, a) => UnitScores(a)));
            covariance = covariance * scores * scores.Transpose() * covariance;
        }

        return [.. covariance.Diagonal().Take(FirstJump).Select(Math.Sqrt)];
    }

    /// <summary>Each cluster's weighted log-likelihood.</summary>
    private double[] Terms(double[] point) =>
        [.. clusters.Select((cluster, c) => weights[c] * Math.Log(Integral(point, cluster)))];

    private static double[,] Root(double[] point, int first, int terms)
    {
        double[,] root = new double[terms, terms];
        for (int a = 0; a < terms; a++)
        {
            for (int b = 0; b <= a; b++)
            {
                double rest = point[first++] - Enumerable.Range(0, b).Sum(c => root[a, c] * root[b, c]);
                root[a, b] =
                    a == b ? Math.Sqrt(Math.Max(0, rest))
                    : root[b, b] > 1e-7 ? rest / root[b, b]
                    : 0;
            }
        }

        return root;
    }
}
