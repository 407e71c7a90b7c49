using ILGPU.Backends;
using ILGPU.IR;
using ILGPU.IR.Rewriting;
using ILGPU.IR.Transformations;
using ILGPU.IR.Values;
using ILGPU.Util;

namespace GpuSurv.Runtime.Backends;

/// <summary>
/// C# compiles <c>if (a &lt; b)</c> as a jump that is taken when a ≥ b or either is NaN. ILGPU's OpenCL code forgets
/// the NaN, and so would accept a step whose loss is NaN. This last pass over a kernel spells the test out.
/// </summary>
internal readonly struct UnorderedComparisons : IBackendHook
{
    public void FinishedCodeGeneration(IRContext context, Method entryPoint) { }

    public void InitializedKernelContext(IRContext kernelContext, Method kernelMethod) { }

    public void OptimizedKernelContext(IRContext kernelContext, Method kernelMethod) =>
        kernelContext.Transform(Transformer.Create(TransformerConfiguration.Empty, new Pass()));

    // OpenCL's != is true for NaN already.
    private static bool NeedsTest(CompareValue comparison) =>
        comparison.IsUnsignedOrUnordered
        && comparison.Left.BasicValueType.IsFloat()
        && comparison.Kind != CompareKind.NotEqual;

    private static void AddTest(RewriterContext context, CompareValue comparison)
    {
        Location location = comparison.Location;
        Value holds = context.Builder.CreateCompare(location, comparison.Left, comparison.Right, comparison.Kind);
        foreach (Value operand in (Value[])[comparison.Left, comparison.Right])
        {
            Value isNaN = context.Builder.CreateArithmetic(location, operand, UnaryArithmeticKind.IsNaNF);
            holds = context.Builder.CreateArithmetic(location, holds, isNaN, BinaryArithmeticKind.Or);
        }

        context.ReplaceAndRemove(comparison, holds);
    }

    private sealed class Pass : UnorderedTransformation
    {
        protected override bool PerformTransformation(Method.Builder builder)
        {
            var rewriter = new Rewriter();
            rewriter.Add<CompareValue>(NeedsTest, AddTest);
            return rewriter.Rewrite(builder.SourceBlocks, builder);
        }
    }
}
