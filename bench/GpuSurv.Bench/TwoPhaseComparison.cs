using System.Globalization;
using GpuSurv.Engine.Quadrature;
using GpuSurv.Studies.Scenarios;

namespace GpuSurv.Bench;

internal sealed class TwoPhaseComparison : Comparison
{
    // Every estimate, the rates included, must come this close to the optimum, in standard errors.
    private const double Accuracy = 1e-3;

    private static readonly FitOptions OneThread = new() { Backend = BackendKind.Cpu, Threads = 1 };

    public override string Name => "two-phase";

    public override string Summary =>
        "the two-phase model beside the thesis's EM algorithm, and its growth with the subjects";

    /// <summary>With a number as its argument, fits that many subjects; this is how peak memory is measured.</summary>
    public override void Run(string scratch, string[] arguments)
    {
        TwoPhaseModel model = TwoPhaseScenario.Model;
        if (arguments is [var size])
        {
            CountData large = TwoPhaseScenario.Sample(1, ("subjects", int.Parse(size, CultureInfo.InvariantCulture)));
            Console.WriteLine(
                $"{size} subjects: {Warm(() => Survival.FitTwoPhase(large, model, OneThread)):G3} s, "
                    + $"peak {PeakMegabytes():N0} MB with the data"
            );
            return;
        }

        CountData data = TwoPhaseScenario.Sample(1);
        FitResult truth = Survival.FitTwoPhase(data, model with { Nodes = 40 }, OneThread);
        double ours = Warm(() => Survival.FitTwoPhase(data, model, OneThread));
        Console.WriteLine(
            $"The default fit is within {Error(Survival.FitTwoPhase(data, model, OneThread), truth):G2} "
                + "standard errors of the optimum."
        );

        FitOptions em = OneThread with { Solver = SolverKind.Em };
        Print(
            "500 subjects, with standard errors and checks",
            ours,
            "--solver em on the same nodes",
            Warm(() => Survival.FitTwoPhase(data, model, em))
        );
        for (int nodes = 32; nodes <= 4096; nodes *= 2)
        {
            TwoPhaseModel printed = model with { WholeRule = Chebyshev(nodes) };
            double error = Error(Survival.FitTwoPhase(data, printed, OneThread), truth);
            Print(
                $"  to {error:G2} standard errors",
                ours,
                $"EM on one Chebyshev rule of {nodes} nodes",
                TimeOnce(() => Survival.FitTwoPhase(data, printed, em))
            );
            if (error <= Accuracy)
                break;
        }

        CountData markers = TwoPhaseScenario.Sample(1, ("predictors", 50));
        var select = new SelectOptions
        {
            Backend = BackendKind.Cpu,
            Threads = 1,
            Penalty = PenaltyKind.GroupLasso,
        };
        Console.WriteLine(
            "group LASSO, 500 subjects, 50 markers, 5 folds: "
                + $"{Time(() => Survival.SelectTwoPhase(markers, model, select), runs: 1):G3} s"
        );
        foreach (string subjects in new[] { "5000", "50000" })
            Console.WriteLine(Fresh(Name, subjects)?.TrimEnd().Split('\n')[^1]);
    }

    /// <summary>Short fits must run for a while before all their code is fully compiled.</summary>
    private static double Warm(Action work)
    {
        double spent = 0;
        while (spent < 2)
            spent += TimeOnce(work);
        return Time(work, runs: 5);
    }

    /// <summary>
    /// Gauss-Chebyshev of the first kind with its weight function divided out, as in Appendix 4.A.2 of Wu (2016).
    /// </summary>
    private static QuadratureRule Chebyshev(int count)
    {
        double[] angles = [.. Enumerable.Range(0, count).Select(node => Math.PI * (node + 0.5) / count)];
        return new(
            Array.ConvertAll(angles, angle => (1 - Math.Cos(angle)) / 2),
            Array.ConvertAll(angles, angle => Math.PI * Math.Sin(angle) / (2 * count))
        );
    }

    private static double Error(FitResult fit, FitResult truth) =>
        truth
            .Coefficients.Concat(truth.TwoPhase!.Rates)
            .Zip(fit.Coefficients.Concat(fit.TwoPhase!.Rates), (exact, found) =>
                Math.Abs(found.Estimate - exact.Estimate) / exact.StandardError!.Value
            )
            .Max();
}
