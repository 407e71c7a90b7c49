using System.Reflection;
using GpuSurv.Runtime.Backends;
using ILGPU;
using ILGPU.Backends.EntryPoints;
using ILGPU.Backends.PTX;
using ILGPU.Runtime;
using ILGPU.Runtime.Cuda;

namespace GpuSurv.Tests;

/// <summary>
/// Kernels as PTX, by name, for the oldest card tested. ILGPU writes the same instructions for later ones.
/// </summary>
internal static class Ptx
{
    private static readonly Lazy<Dictionary<string, string>> Compiled = new(() => Compile(KernelForms.All));

    public static Dictionary<string, string> OfEveryKernel => Compiled.Value;

    /// <param name="kernels">Closed types.</param>
    /// <param name="entryPoints">By default, <see cref="EntryPoints"/>.</param>
    public static Dictionary<string, string> Compile(IEnumerable<Type> kernels, Type? entryPoints = null)
    {
        using Context context = Context.Create(builder => DeviceCatalog.Configure(builder));
        using var compiler = new PTXBackend(context, CudaArchitecture.SM_75, CudaInstructionSet.ISA_70, null!);
        return kernels.ToDictionary(KernelNames.Of, kernel =>
            Compile(compiler, kernel, entryPoints ?? typeof(EntryPoints))
        );
    }

    private static string Compile(PTXBackend compiler, Type kernel, Type entryPoints)
    {
        string entry = kernel.IsAssignableTo(typeof(IKernel)) ? nameof(EntryPoints.Team) : nameof(EntryPoints.Device);
        MethodInfo method = entryPoints.GetMethod(entry)!.MakeGenericMethod(kernel);
        var description = EntryPointDescription.FromExplicitlyGroupedKernel(method);
        return ((PTXCompiledKernel)compiler.Compile(description, KernelSpecialization.Empty)).PTXAssembly;
    }
}
