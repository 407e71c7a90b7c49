namespace GpuSurv.Analyses.Fitting;

/// <summary>What must hold of the options, whatever the data.</summary>
internal static class OptionChecks
{
    // Beyond these, SCAD is for all purposes the LASSO, or no penalty at all.
    private const double LeastSteepness = 0.01;
    private const double MostSteepness = 100;

    public static void Check(FitOptions options)
    {
        Resampling(options.Bootstrap, options.Level);
        Require(Enum.IsDefined(options.Solver), $"{options.Solver} is not a solver.");
        Require(
            options.MaxIterations is null or > 0,
            $"The most iterations must be at least 1, not {options.MaxIterations}."
        );
        if (options is not SelectOptions select)
            return;
        Require(Enum.IsDefined(select.Penalty), $"{select.Penalty} is not a penalty.");
        CheckPath(select);
        CheckPenalty(select);
        CheckTuning(select);
    }

    public static void Resampling(int replicates, double level)
    {
        Require(
            replicates is 0 or >= 2,
            $"The number of bootstrap replicates must be 0 or at least 2, not {replicates}."
        );
        Require(level is > 0 and < 1, $"The confidence level must be between 0 and 1, such as 0.95, not {level}.");
    }

    private static void CheckPath(SelectOptions select)
    {
        Require(Enum.IsDefined(select.Tune), $"{select.Tune} is not a tuning rule.");
        Require(select.Folds >= 2, $"There must be at least 2 folds, not {select.Folds}.");
        Require(select.Lambdas is not { Count: 0 }, "The list of lambda values is empty.");
        foreach (double lambda in select.Lambdas ?? [])
        {
            Require(
                lambda >= 0 && double.IsFinite(lambda),
                $"Lambda must be finite and not negative; {lambda} is not."
            );
        }
    }

    private static void CheckPenalty(SelectOptions select)
    {
        Require(
            select.Alpha is null || select.Penalty is PenaltyKind.ElasticNet or PenaltyKind.SparseGroupLasso,
            "Alpha applies only to the elastic net and the sparse group LASSO."
        );
        Require(select.Alpha is null or (>= 0 and <= 1), $"Alpha must be from 0 to 1, not {select.Alpha}.");
        Require(
            select.Gamma is null || select.Penalty is PenaltyKind.Scad or PenaltyKind.Mcp,
            "Gamma applies only to SCAD and MCP."
        );

        // At these values the penalties' definitions break down.
        int least = select.Penalty == PenaltyKind.Scad ? 2 : 1;
        Require(
            select.Gamma is not { } gamma || (gamma > least && double.IsFinite(gamma)),
            $"Gamma must be above {least} for this penalty, not {select.Gamma}."
        );
        Require(
            (select.Steepness is null && !select.FromNull) || select.Penalty == PenaltyKind.Scad,
            "The steepness and the start from the null fit apply only to SCAD."
        );
        Require(
            select.Steepness is null or (>= LeastSteepness and <= MostSteepness),
            $"The steepness must be from {LeastSteepness} to {MostSteepness}, not {select.Steepness}."
        );
        Require(
            !select.OneStep || select.Penalty == PenaltyKind.AdaptiveLasso,
            "The one-step form applies only to the adaptive LASSO."
        );
        Require(
            select.Groups.Count == 0 || select.Penalty is PenaltyKind.GroupLasso or PenaltyKind.SparseGroupLasso,
            "Groups apply only to the group LASSO and the sparse group LASSO."
        );
    }

    private static void CheckTuning(SelectOptions select)
    {
        bool tunes = select.Lambdas?.Distinct().Count() != 1;
        Require(
            !select.Retune || (select.Bootstrap > 0 && tunes),
            "Retuning needs bootstrap replicates and more than one lambda."
        );
        bool dense =
            select.Penalty == PenaltyKind.Ridge || (select.Penalty == PenaltyKind.ElasticNet && select.Alpha == 0);
        Require(
            !(dense && tunes)
                || select.Tune
                    is TuningRule.CrossValidation
                        or TuningRule.OneStandardError
                        or TuningRule.PredictionError,
            "AIC, BIC and SGCV count non-zero coefficients, and ridge regression keeps all of them. "
                + "Tune it by cross-validation."
        );
    }

    private static void Require(bool condition, string message)
    {
        if (!condition)
            throw new InputException(message);
    }
}
