using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Tests;

/// <summary>Fits that iterate in floats, and descents that are split among launches.</summary>
public class FloatFitTests
{
    public enum Fault
    {
        None,
        GradientIsZero,
        GradientIsNoisy,
        GradientIsNaN,
        PredictorIsOff,
        HessianIsNaN,
    }

    [Theory]
    [InlineData(Fault.GradientIsZero, PenaltyKind.Lasso)]
    [InlineData(Fault.GradientIsNoisy, PenaltyKind.Lasso)]
    [InlineData(Fault.GradientIsNoisy, PenaltyKind.Scad)]
    [InlineData(Fault.GradientIsNaN, PenaltyKind.Lasso)]
    [InlineData(Fault.PredictorIsOff, PenaltyKind.AdaptiveLasso)]
    [InlineData(Fault.HessianIsNaN, PenaltyKind.Lasso)]
    [InlineData(Fault.HessianIsNaN, PenaltyKind.GroupLasso)]
    public void Whatever_floats_get_wrong_doubles_put_right(Fault fault, PenaltyKind penalty)
    {
        Cohort cohort = Cohorts.Random(150, 6, 3);
        SelectOptions options = Options(penalty) with { Bootstrap = 8 };
        var faulty = new FaultyBackend(fault, longestItem: long.MaxValue);

        double[] found = Numbers(cohort, options, faulty);

        Assert.True(faulty.Spoilt > 0);
        Cohorts.AssertClose(Numbers(cohort, options, new CpuBackend(1)), found, 2e-5);
    }

    [Theory]
    [InlineData(Fault.GradientIsNoisy)]
    [InlineData(Fault.HessianIsNaN)]
    public void Floats_fail_no_fit_that_doubles_finish_within_the_limit_of_steps(Fault fault)
    {
        Cohort cohort = Cohorts.Random(150, 6, 3);
        FitResult Fit(int limit, Backend backend)
        {
            SelectOptions options = Options(PenaltyKind.Lasso) with { Bootstrap = 12, MaxIterations = limit };
            using var job = new Job(backend);
            return options.Model.Family.Select(cohort, options, job)!;
        }

        int least = Enumerable.Range(1, 20).First(limit => Fit(limit, new CpuBackend(1)).Converged);

        FitResult found = Fit(least, new FaultyBackend(fault, long.MaxValue));

        Assert.True(found.Converged);
        Assert.True(found.Bootstrap!.Failed <= Fit(least, new CpuBackend(1)).Bootstrap!.Failed);
    }

    [Fact]
    public void Floats_refuse_no_screen_whose_null_model_doubles_fit_within_the_limit_of_steps()
    {
        Cohort cohort = Cohorts.Random(150, 6, 3);
        bool Fits(int limit, Backend backend)
        {
            var options = new FitOptions { Model = new WeibullModel(), MaxIterations = limit };
            using var job = new Job(backend);
            return Record.Exception(() => options.Model.Family.FitNull(cohort, options, job)) is null;
        }

        int least = Enumerable.Range(1, 20).First(limit => Fits(limit, new CpuBackend(1)));

        Assert.True(Fits(least, new FaultyBackend(Fault.HessianIsNaN, long.MaxValue)));
    }

    /// <summary>As when a steep Weibull's shape overshoots. Otherwise the same step would be tried again.</summary>
    [Fact]
    public void A_long_step_that_overflows_floats_and_fails_in_doubles_shrinks_the_trust_region()
    {
        static double[] StatusWith(double loss)
        {
            double[] status = new double[Status.Count];
            status[Status.Loss] = loss;
            status[Status.Violation] = 1;
            status[Status.StepLength] = 4;
            return status;
        }

        static double RadiusAfterOvershoot(bool allowsFloats)
        {
            var control = new FitControl(new FitPlan([0]), false, 100, 1, allowsFloats);
            control.Judge(StatusWith(loss: 1));
            control.Resize(1);
            if (allowsFloats)
                control.ReviewFloats(StatusWith(double.PositiveInfinity));
            control.Judge(StatusWith(loss: 1e60));

            // The point is evaluated again, in doubles.
            if (allowsFloats)
                control.Judge(StatusWith(loss: 1));
            double[] orders = new double[Order.Count];
            control.WriteOrders(orders);
            return orders[Order.Radius];
        }

        Assert.Equal(1, RadiusAfterOvershoot(allowsFloats: false));
        Assert.Equal(1, RadiusAfterOvershoot(allowsFloats: true));
    }

    [Theory]
    [InlineData(PenaltyKind.Lasso, false)]
    [InlineData(PenaltyKind.AdaptiveLasso, false)]
    [InlineData(PenaltyKind.Mcp, true)]
    [InlineData(PenaltyKind.GroupLasso, true)]
    public void Floats_on_a_device_give_the_answers_of_doubles(PenaltyKind penalty, bool weibull)
    {
        Cohort cohort = Cohorts.Random(150, 6, 4, truncated: true, correlation: 0.9);
        SelectOptions options = Options(penalty) with { Bootstrap = 8 };
        options = weibull ? options with { Model = new WeibullModel() } : options;
        Backend device = TestBackends.Open(BackendKind.OpenCL);

        Assert.True(device.UsesFloats);
        Cohorts.AssertClose(Numbers(cohort, options, new CpuBackend(1)), Numbers(cohort, options, device), 2e-5);
    }

    /// <summary>
    /// e^100 is beyond floats. Such a subject has the event before the first visit, and adds nothing.
    /// </summary>
    [Fact]
    public void A_fit_that_overflows_in_floats_goes_on_in_doubles()
    {
        Cohort cohort = Cohorts.Random(300, 3, 5, exact: 0);
        int early = Enumerable.Range(0, cohort.Count).First(row => cohort.Left[row] == 0);
        double[] offset = new double[cohort.Count];
        offset[early] = 100;
        cohort = cohort with { Offset = new("known", offset) };
        SelectOptions options = Options(PenaltyKind.Lasso);

        double[] found = Numbers(cohort, options, TestBackends.Open(BackendKind.OpenCL));

        Cohorts.AssertClose(Numbers(cohort, options, new CpuBackend(1)), found, 1e-7);
    }

    /// <summary>Covariates this alike need many sweeps and searches, so launches end in the middle of both.</summary>
    [Theory]
    [InlineData(1, PenaltyKind.Lasso)]
    [InlineData(20_000, PenaltyKind.Lasso)]
    [InlineData(1, PenaltyKind.GroupLasso)]
    public void The_length_of_a_launch_does_not_change_a_descent(long longestItem, PenaltyKind penalty)
    {
        Cohort cohort = Cohorts.Random(150, 20, 6, correlation: 0.98);
        SelectOptions options = Options(penalty) with { Lambdas = [0.002], Bootstrap = 3 };
        var whole = new FaultyBackend(Fault.None, long.MaxValue);
        var split = new FaultyBackend(Fault.None, longestItem);

        Assert.Equal(Numbers(cohort, options, whole), Numbers(cohort, options, split));
        Assert.True(split.Descents > 2 * whole.Descents, $"{split.Descents} launches against {whole.Descents}");
    }

    private static SelectOptions Options(PenaltyKind penalty) =>
        new()
        {
            Model = new PiecewiseModel { Cuts = [0.5, 1] },
            Penalty = penalty,
            Lambdas = [0.02],
            Groups = penalty == PenaltyKind.GroupLasso ? [(string[])["x1", "x2", "x3"]] : [],
        };

    private static double[] Numbers(Cohort cohort, SelectOptions options, Backend backend)
    {
        using var job = new Job(backend);
        FitResult fit = options.Model.Family.Select(cohort, options, job)!;
        Assert.True(fit.Converged);
        IEnumerable<double> errors = fit.Coefficients.Select(coefficient => coefficient.StandardError ?? 0);
        return [fit.LogLikelihood, .. fit.Estimates(), .. errors];
    }

    /// <summary>The CPU, which spoils the products that may be in floats, and keeps its launches short.</summary>
    private sealed class FaultyBackend(Fault fault, long longestItem) : Backend
    {
        private readonly Random random = new(1);
        private readonly Fault fault = fault;
        private readonly long longestItem = longestItem;

        public int Spoilt { get; private set; }

        public int Descents { get; private set; }

        public override BackendKind Kind => BackendKind.Cpu;

        public override int Workers => 1;

        public override bool UsesFloats => fault != Fault.None;

        public override int WaveSize(long bytesPerFit) => 6;

        protected override Workspace Open(int sharers) => new Spoiler(this);

        private sealed class Spoiler(FaultyBackend owner) : CpuWorkspace<Wide>(1)
        {
            public override long LongestItem(int items) => owner.longestItem;

            public override void Run<TKernel>(in TKernel kernel, int items, long cost = 0)
            {
                owner.Descents += kernel is DescendKernel ? 1 : 0;
                base.Run(kernel, items, cost);
            }

            public override void Multiply(in MatrixProduct product)
            {
                base.Multiply(product);
                DoubleRows output = product.Output;
                if (owner.fault == Fault.PredictorIsOff)
                    Spoil(product.Fits, fit => output[fit], product.Matrix.RowCount, value => 1.01 * value);
            }

            public override void Project(in MatrixProduct product)
            {
                base.Project(product);
                DoubleRows output = product.Output;
                Func<double, double>? change = owner.fault switch
                {
                    Fault.GradientIsZero => _ => 0,
                    Fault.GradientIsNoisy => value => value + 1e-4 * (owner.random.NextDouble() - 0.5),
                    Fault.GradientIsNaN => _ => double.NaN,
                    _ => null,
                };
                if (change is not null)
                    Spoil(product.Fits, fit => output[fit], product.Matrix.ColumnCount, change);
            }

            public override void Gram(in GramProduct product)
            {
                base.Gram(product);
                WorkingSets sets = product.Sets;
                int row = product.Extras;
                if (owner.fault == Fault.HessianIsNaN && product.LargestSet > row)
                    Spoil(product.Fits, fit => sets.Hessian(fit)[row], row + 1, _ => double.NaN);
            }

            private void Spoil(FitList fits, Func<int, Doubles> arrayOf, int length, Func<double, double> change)
            {
                int[] listed = new int[fits.Precision == Precision.Floats ? fits.Count : 0];
                Download(fits.Fits, listed);
                foreach (int fit in listed)
                {
                    Upload(arrayOf(fit), [.. Download(arrayOf(fit), length).Select(change)]);
                    owner.Spoilt++;
                }
            }
        }
    }
}
