using GpuSurv.Analyses.Fitting;
using GpuSurv.Analyses.Variance;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Engine.Stratification;
using GpuSurv.Families.Hazard.Misfit;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Hazard;

/// <summary>
/// Safeguards for right-truncated samples. As the hazard falls, the chance of an event in (L, R] given one by B tends
/// to {H(R) − H(L)}/H(B), from which the level of the hazard and every hazard ratio cancel (Finkelstein, Moore and
/// Schoenfeld 1993). Near that limit the likelihood is almost flat, may have several maxima, and is far from the
/// parabola that Wald's intervals assume.
/// </summary>
internal sealed class RightTruncation
{
    public const string LowHazard =
        "Under right truncation a fit can fail because a low hazard leaves its level and the effects undetermined";

    private const string Remedy = "Add subjects who are not right-truncated, if there are any.";

    // Pairs of opposite starts, and the steps that each may take. The starts do not depend on the user's seed.
    private const int StartPairs = 12;
    private const int MostSteps = 100;
    private const int StartSeed = 1;

    // Log-likelihoods closer than this are one maximum, to the solver's tolerance.
    private const double SameMaximum = 0.01;

    // Standard errors of the log hazard. Below the first, a search finds nothing new. Above the second, a hazard of
    // zero is within four.
    private const double PreciseLevel = 0.1;
    private const double VagueLevel = 0.25;

    // Without truncation, the log hazard has a variance of about 1/events in a piece. Truncation is blamed for this
    // many times that.
    private const double VarianceInflation = 3;

    // A value this many standard errors off should cost a deviance of 16. It must at least leave the 95% likelihood
    // interval.
    private const double ProbeDistance = 4;
    private const double LeastDeviance = 3.84;

    private readonly HazardLikelihood likelihood;
    private readonly Job job;

    // What clusters and sampling weights multiply variances by, and so divide deviances by; otherwise 1.
    private readonly double designEffect;

    private RightTruncation(HazardLikelihood likelihood, Solution solution, Job job)
    {
        this.likelihood = likelihood;
        this.job = job;
        designEffect = DesignEffect(solution);
    }

    /// <summary>The best of an unpenalised fit and those from other starts, with warnings.</summary>
    public static Solution Review(
        HazardLikelihood likelihood,
        BatchRunner runner,
        ParameterLayout layout,
        Solution solution
    )
    {
        var review = new RightTruncation(likelihood, solution, runner.Job);
        if (layout.HasFreeCoefficients && !(solution.Converged && review.LevelError(solution) < PreciseLevel))
            solution = review.BestOfStarts(runner, layout, solution);
        review.WarnIfLevelIsVague(solution);
        if (solution.Converged)
            review.WarnOfFlatEffects(layout, solution);
        return solution;
    }

    /// <summary>For any fit, penalised or not, that has its information.</summary>
    public static void WarnIfLevelIsVague(HazardLikelihood likelihood, Solution solution, Job job) =>
        new RightTruncation(likelihood, solution, job).WarnIfLevelIsVague(solution);

    /// <summary>The mean ratio of the sandwich's variances to the model's, as in Rao and Scott (1981).</summary>
    private double DesignEffect(Solution solution)
    {
        if (!likelihood.Population.NeedsSandwich || solution is not { Converged: true, Information: { } information })
            return 1;
        if (likelihood.Scores(solution, job) is not { } scores)
            return 1;
        double[][] byModel = information.Covariance();
        double[][] robust = new Sandwich(likelihood.Population.Units, scores.ByParameter, byModel).Covariance;
        IEnumerable<double> ratios = byModel.Select((row, place) => robust[place][place] / row[place]);
        return ratios.Where(double.IsFinite).DefaultIfEmpty(1).Average();
    }

    private double Deviance(Solution better, Solution worse) =>
        2 * (better.LogLikelihood - worse.LogLikelihood) / designEffect;

    private void WarnIfLevelIsVague(Solution solution)
    {
        if (!solution.Converged)
        {
            job.Warn($"{LowHazard}. {Remedy}");
            return;
        }

        if (IsVague(LevelError(solution), JudgedStrata.Events(likelihood.Data).Max()))
        {
            job.Warn(
                "Under right truncation these data hardly tell the hazard from a very low one, at which covariates "
                    + "make no difference to what is seen. The baseline and the effects are barely identified: "
                    + $"do not rely on their sizes or intervals. {Remedy}"
            );
        }
        else if (likelihood.Data.StratumNames is { } names)
        {
            WarnOfVagueStrata(names, solution.Information!);
        }
    }

    /// <summary>The positions of every baseline's <see cref="HazardLikelihood.LevelCount"/> parameters.</summary>
    private IEnumerable<int> Levels() =>
        Enumerable
            .Range(0, likelihood.Extras.Count)
            .Where(extra => extra % likelihood.BaselineSize < likelihood.LevelCount)
            .Select(extra => likelihood.Columns.Count + extra);

    /// <summary>
    /// The standard error of the log hazard where that is best known; infinite if it is known nowhere.
    /// </summary>
    private double LevelError(Solution solution)
    {
        Information information = solution.Information!;
        if (information.Strata.Length == 0)
            return LeastError(LevelVariances(information));
        double[][] covariance = information.Covariance();
        return LeastError(
            information.Strata.SelectMany((stratum, number) => LevelVariances(stratum, number, covariance))
        );
    }

    private double LeastError(IEnumerable<double> variances) =>
        Math.Sqrt(
            designEffect * variances.Where(variance => variance > 0).DefaultIfEmpty(double.PositiveInfinity).Min()
        );

    private bool IsVague(double levelError, double events)
    {
        double untruncatedVariance = designEffect * likelihood.LevelCount / events;
        return levelError > VagueLevel && levelError * levelError > VarianceInflation * untruncatedVariance;
    }

    private IEnumerable<double> LevelVariances(Information information)
    {
        if (Levels().Any(information.IsFlat) && Array.TrueForAll(likelihood.Data.Cutoff, double.IsFinite))
            return [];
        double[][] covariance = information.Covariance();
        return Levels()
            .Select(level => Array.IndexOf(information.Parameters, level))
            .Where(place => place >= 0)
            .Select(place => covariance[place][place]);
    }

    /// <summary>Where a level is flat, the variances of the stratum's others are only those given that one.</summary>
    private IEnumerable<double> LevelVariances(StratumInformation stratum, int number, double[][] ofCoefficients)
    {
        int[] levels = [.. Enumerable.Range(0, likelihood.LevelCount)];
        if (!Array.TrueForAll(levels, stratum.IsEstimated) && Array.TrueForAll(CutoffsOf(number), double.IsFinite))
            return [];
        double[][] covariance = StratumCovariance.Of(stratum, ofCoefficients).Own;
        return levels.Select(level => covariance[level][level]);
    }

    private double[] CutoffsOf(int stratum) =>
        likelihood.Data.Cutoff[likelihood.Data.StratumStarts[stratum]..likelihood.Data.StratumStarts[stratum + 1]];

    /// <summary>Where other strata fix the effects, a stratum's own level can still be unknown.</summary>
    private void WarnOfVagueStrata(IReadOnlyList<string> names, Information information)
    {
        double[][] covariance = information.Covariance();
        bool HasVagueLevel(Stratum stratum, int number)
        {
            double error = LeastError(LevelVariances(information.Strata[number], number, covariance));
            return Array.Exists(CutoffsOf(number), double.IsFinite) && IsVague(error, stratum.Events);
        }

        Stratum[] strata = StrataDescription.Count(likelihood.Population, names, likelihood.Data.Strata);
        Stratum[] vague = [.. strata.Where(HasVagueLevel)];
        if (vague.Length == 0)
            return;
        job.Warn(
            "Under right truncation the data hardly tell the hazard from a very low one in these strata, so do not "
                + $"rely on their baselines: {StrataDescription.List(vague)}. {Remedy}"
        );
    }

    private Solution BestOfStarts(BatchRunner runner, ParameterLayout layout, Solution first)
    {
        FitPlan[] plans = [.. Starts(layout).Select(start => new FitPlan(start) { WantsInformation = true })];
        Solution[] others = Run(layout, plans, MostSteps);
        Solution? rival = others.Where(other => other.Converged).MaxBy(other => other.LogLikelihood);

        // Written so that a first fit with no log-likelihood loses.
        bool isBeaten = rival is not null && !(rival.LogLikelihood < first.LogLikelihood + SameMaximum);
        Solution best =
            isBeaten && runner.Fit(layout, rival!.Parameters) is { Converged: true } polished ? polished : first;
        if (best.Converged)
            WarnOfOtherMaxima(best, first, others);
        return best;
    }

    private void WarnOfOtherMaxima(Solution best, Solution first, Solution[] others)
    {
        // Only a point that fits about as well as the best casts doubt on it.
        Solution[] close = [.. others.Append(first).Where(other => Deviance(best, other) < LeastDeviance)];
        bool IsHigherAtInfinity(Solution other) =>
            !other.Converged && other.LogLikelihood > best.LogLikelihood + SameMaximum;
        bool IsLowerMaximum(Solution other) =>
            other.Converged && other.LogLikelihood < best.LogLikelihood - SameMaximum;
        if (close.Any(IsHigherAtInfinity))
        {
            job.Warn(
                "Under right truncation this fit is only a local maximum: the likelihood is higher still towards "
                    + "infinite estimates. Do not rely on it."
            );
        }
        else if (best != first || close.Any(IsLowerMaximum))
        {
            job.Warn(
                "Under right truncation the fit depends on where it starts. The highest maximum from "
                    + $"{others.Length + 1} starts is reported, and its intervals take no account of the others."
            );
        }
    }

    /// <summary>
    /// Random effects of two sizes and their opposites, each at the crude hazard and at a twentieth of it.
    /// </summary>
    private IEnumerable<double[]> Starts(ParameterLayout layout)
    {
        double[] predictorSpreads = [1, 3];
        double[] logLevels = [0, -3];
        var random = new RandomSource(StartSeed);
        int[] free = [.. layout.Groups.SelectMany(group => group).Where(j => j < likelihood.Columns.Count)];
        for (int pair = 0; pair < StartPairs; pair++)
        {
            double[] start = likelihood.Start();
            foreach (int level in Levels())
                start[level] += logLevels[pair / 2 % 2];
            double[] opposite = [.. start];
            foreach (int j in free)
            {
                start[j] = random.Normal(0, predictorSpreads[pair % 2] / Math.Sqrt(free.Length));
                opposite[j] = -start[j];
            }

            yield return start;
            yield return opposite;
        }
    }

    /// <summary>
    /// Probes each coefficient on both sides, with the others at their regression on it. The profile likelihood is no
    /// lower.
    /// </summary>
    private void WarnOfFlatEffects(ParameterLayout layout, Solution solution)
    {
        int[] parameters = solution.Information!.Parameters;
        double[][] covariance = solution.Information.Covariance();
        FitPlan Probe(int place, double distance)
        {
            double[] point = [.. solution.Parameters];
            double error = Math.Sqrt(covariance[place][place]);
            foreach ((int other, int j) in parameters.Index())
                point[j] = Math.Max(layout.Lower[j], point[j] + distance * covariance[place][other] / error);
            return new(point) { Tag = parameters[place] };
        }

        double distance = ProbeDistance * Math.Sqrt(designEffect);
        FitPlan[] probes =
        [
            .. Enumerable
                .Range(0, parameters.Length)
                .Where(place => parameters[place] < likelihood.Columns.Count)
                .SelectMany(place => new[] { Probe(place, -distance), Probe(place, distance) }),
        ];
        string[] flat =
        [
            .. probes
                .Zip(Run(layout, probes, steps: 0), (probe, there) =>
                    (Column: probe.Tag, Deviance: Deviance(solution, there))
                )
                .Where(probe => probe.Deviance < LeastDeviance)
                .Select(probe => likelihood.Columns[probe.Column].Name)
                .Distinct(),
        ];
        if (flat.Length > 0)
        {
            job.Warn(
                $"Under right truncation the effect of {FitDescription.List(flat)} is barely identified: a value "
                    + $"{ProbeDistance} standard errors away fits almost as well, so the interval is too narrow."
            );
        }
    }

    private Solution[] Run(ParameterLayout layout, FitPlan[] plans, int steps)
    {
        var runner = new BatchRunner(job, likelihood, new FitOptions { MaxIterations = steps });
        return [.. runner.Run(layout, default, plans).Select(path => path[^1])];
    }
}
