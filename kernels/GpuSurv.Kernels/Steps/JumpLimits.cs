namespace GpuSurv.Kernels;

/// <summary>
/// A row of very high risk is all but certain to have its event, until the jumps in its interval are almost gone. The
/// loss then rises steeply, which Newton's quadratic model cannot foresee, so such jumps shrink by stages.
/// </summary>
internal static class JumpLimits
{
    /// <summary>
    /// The share of itself that a jump keeps in one step, if some row's event would be impossible without it.
    /// </summary>
    public const double KeptShare = 0.1;

    // A share of the subjects that is lost in the rounding of the mean loss. A jump's expected events bound what its
    // removal can gain.
    private const double NegligibleEvents = 1e-14;

    /// <summary>
    /// 0 for a jump that would shrink, but is too small for that to matter and so stays as it is; otherwise 1.
    /// </summary>
    [MethodImpl(AggressiveInlining)]
    public static V Matters<V>(V jump, V gradient, V intensity)
        where V : struct, ILanes<V> => V.IfLess(0, gradient, V.IfLess(jump * intensity, NegligibleEvents, 0, 1), 1);
}
