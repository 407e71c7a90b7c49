namespace GpuSurv.Engine.Solvers;

/// <summary>
/// Decides when one fit passes from floats to doubles. Each λ begins in floats, if they are allowed, and always ends in
/// doubles: a trial that could end it is evaluated again before it is judged.
/// </summary>
/// <param name="allowsFloats">False for doubles throughout.</param>
/// <param name="tolerance">As <see cref="FitPlan.Tolerance"/>.</param>
internal sealed class PrecisionControl(bool allowsFloats, double tolerance)
{
    // A gradient in floats is good to about 1e-7. For a finer tolerance than the usual one, doubles take over here,
    // about a step before floats would stall.
    private const double HandOver = 1e-5;

    // Below this, a violation that does not fall is put down to rounding.
    private const double SmallViolation = 1e-4;

    private bool allowsFloats = allowsFloats;
    private double lastViolation = double.PositiveInfinity;

    /// <summary>Of the fit's next Hessian, descent and evaluation.</summary>
    public Precision Precision { get; private set; } = allowsFloats ? Precision.Floats : Precision.Doubles;

    public void BeginLambda()
    {
        Precision = allowsFloats ? Precision.Floats : Precision.Doubles;
        lastViolation = double.PositiveInfinity;
    }

    /// <summary>For the rest of this λ.</summary>
    public void PassToDoubles() => Precision = Precision.Doubles;

    /// <summary>Takes in an evaluation in floats, and passes to doubles if floats have done what they can.</summary>
    /// <param name="status">Of the trial, and of the step to it.</param>
    /// <param name="couldConverge">False while the violation is that of a preliminary problem.</param>
    public void Review(ReadOnlySpan<double> status, bool couldConverge)
    {
        double violation = status[Status.Violation];
        double ofStep = status[Status.ExpectedLoss] + status[Status.PenaltyChange] + status[Status.StepLength];
        if (!double.IsFinite(status[Status.Loss] + ofStep) || !(violation < Penalty.Wall))
        {
            // What overflowed at this λ would do so at the next.
            allowsFloats = false;
            PassToDoubles();
        }

        if (!couldConverge)
            return;
        bool isNear = violation <= (tolerance < FitPlan.UsualTolerance ? HandOver : tolerance);
        bool hasStalled = violation < SmallViolation && violation >= lastViolation;
        if (isNear || hasStalled)
            PassToDoubles();
        lastViolation = violation;
    }
}
