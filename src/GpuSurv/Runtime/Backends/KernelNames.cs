using System.Reflection;
using System.Runtime.CompilerServices;
using ILGPU;
using ILGPU.Backends;
using ILGPU.Backends.EntryPoints;
using ILGPU.Backends.PTX;

namespace GpuSurv.Runtime.Backends;

/// <summary>ILGPU names compiled code after its entry point, which all kernels share. This tells them apart.</summary>
internal static class KernelNames
{
    /// <summary>Such as <c>HazardKernel&lt;WeibullHazard&gt;</c>, with no spaces.</summary>
    public static string Of(Type kernel)
    {
        if (!kernel.IsGenericType)
            return kernel.Name;
        string arguments = string.Join(',', kernel.GenericTypeArguments.Select(Of));
        return $"{kernel.Name.Split('`')[0]}<{arguments}>";
    }

    /// <summary>
    /// The same code, ending in a comment with the kernel's name, for those who read PTX or count it.
    /// </summary>
    public static PTXCompiledKernel Label(PTXCompiledKernel compiled, MethodInfo entryPoint)
    {
        string ptx = $"{compiled.PTXAssembly}\n// Kernel: {Of(entryPoint.GetGenericArguments()[^1])}\n";
        return NewKernel(compiled.Context, EntryPointOf(compiled), compiled.Info, ptx);
    }

    [UnsafeAccessor(UnsafeAccessorKind.Constructor)]
    private static extern PTXCompiledKernel NewKernel(
        Context context,
        EntryPoint entry,
        CompiledKernel.KernelInfo? info,
        string ptx
    );

    [UnsafeAccessor(UnsafeAccessorKind.Method, Name = "get_EntryPoint")]
    private static extern EntryPoint EntryPointOf(CompiledKernel kernel);
}
