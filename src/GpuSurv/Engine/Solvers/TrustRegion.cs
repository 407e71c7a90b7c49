using System.Runtime.CompilerServices;

namespace GpuSurv.Engine.Solvers;

/// <summary>
/// How far one fit trusts its quadratic model (Nocedal and Wright 2006, chapter 4). The radius is the most that a step
/// in one parameter may move a linear predictor.
/// </summary>
internal sealed class TrustRegion
{
    // A hazard changes 55-fold over the first radius, and beyond the largest no model of exp(η) is any good.
    private const double UsualRadius = 4;
    private const double LargestRadius = 32;

    // Below this a step is lost in rounding.
    private const double SmallestRadius = 1e-13;

    // An old Hessian is about to be replaced, which may be cure enough, so the radius then shrinks less.
    private const double ShrinkageWithNewHessian = 4;
    private const double ShrinkageWithOldHessian = 1.5;

    // The actual over the expected fall of the objective: above the first the model is good, below the second poor.
    private const double GoodAgreement = 0.5;
    private const double PoorAgreement = 0.25;

    // A step this near the radius was cut short by it.
    private const double NearEdge = 0.9;

    public double Radius { get; private set; } = UsualRadius;

    public bool HasCollapsed => Radius < SmallestRadius;

    /// <summary>For a new λ, to which the trouble with the last one need not carry over.</summary>
    public void Reopen() => Radius = Math.Max(Radius, UsualRadius);

    public void Reject(double stepLength, bool isHessianNew)
    {
        double shrinkage = isHessianNew ? ShrinkageWithNewHessian : ShrinkageWithOldHessian;
        Radius = double.IsFinite(stepLength) ? Math.Min(Radius, stepLength) / shrinkage : 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Accept(double stepLength, double agreement, bool isHessianNew)
    {
        if (agreement > GoodAgreement && stepLength > NearEdge * Radius)
            Radius = Math.Min(2 * Radius, LargestRadius);
        else if (agreement < PoorAgreement && isHessianNew)
            Radius = stepLength / 2;
    }
}
