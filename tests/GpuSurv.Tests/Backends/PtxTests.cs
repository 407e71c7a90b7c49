using System.Reflection;
using GpuSurv.Runtime.Backends;
using ILGPU;
using ILGPU.Backends.EntryPoints;
using ILGPU.Backends.OpenCL;
using ILGPU.Backends.PTX;
using ILGPU.Runtime;
using ILGPU.Runtime.Cuda;

namespace GpuSurv.Tests;

public class PtxTests
{
    [Fact]
    public void Every_kernel_compiles_to_PTX()
    {
        using Context context = Context.Create(builder => DeviceCatalog.Configure(builder));
        using var compiler = new PTXBackend(context, CudaArchitecture.SM_80, CudaInstructionSet.ISA_70, null!);
        Type[] structs =
        [
            .. typeof(IKernel)
                .Assembly.GetTypes()
                .Concat(typeof(Cohort).Assembly.GetTypes())
                .Where(type => type.IsValueType),
        ];
        Type[] kernels =
        [
            .. structs.Where(type =>
                type.IsAssignableTo(typeof(IKernel)) || type.IsAssignableTo(typeof(IDeviceKernel))
            ),
        ];
        Assert.Contains(typeof(GramKernel<>), kernels);
        string? folder = Environment.GetEnvironmentVariable("GPUSURV_PTX_FOLDER");
        foreach (Type definition in kernels)
        {
            Type[] forms = [.. Close(definition, structs)];
            Assert.True(forms.Length > 0, $"{definition} has no instance.");
            foreach (Type kernel in forms)
            {
                string entry = kernel.IsAssignableTo(typeof(IKernel))
                    ? nameof(EntryPoints.Team)
                    : nameof(EntryPoints.Device);
                MethodInfo method = typeof(EntryPoints).GetMethod(entry)!.MakeGenericMethod(kernel);
                string ptx = (
                    (PTXCompiledKernel)
                        compiler.Compile(
                            EntryPointDescription.FromExplicitlyGroupedKernel(method),
                            KernelSpecialization.Empty
                        )
                ).PTXAssembly;
                Assert.Contains(".entry", ptx);
                Assert.False(
                    ptx.Contains("0d0000000000000001"),
                    $"{kernel} turns a bool into a double, which ILGPU makes 5e-324. Write c ? 1.0 : 0.0."
                );
                if (folder is not null)
                    File.WriteAllText(
                        Path.Combine(
                            folder,
                            string.Join('-', [kernel.Name, .. kernel.GenericTypeArguments.Select(type => type.Name)])
                                + ".ptx"
                        ),
                        ptx
                    );
            }
        }
    }

    [Fact]
    public void OpenCL_barriers_order_shared_memory_too()
    {
        ComputeDevice device = DeviceCatalog
            .Entries.First(entry => entry.Kind == TestBackends.Require(BackendKind.OpenCL) && entry.Obstacle is null)
            .Device.Value;
        string source = (
            (CLCompiledKernel)
                device.Compile(
                    typeof(EntryPoints).GetMethod(nameof(EntryPoints.Team))!.MakeGenericMethod(typeof(ReviewKernel))
                )
        ).Source;
        string[] barriers = Array.FindAll(source.Split('\n'), line => line.Contains("barrier"));
        Assert.NotEmpty(barriers);
        Assert.All(barriers, line => Assert.Contains("CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE", line));
    }

    /// <summary>A generic kernel with each choice of structs that its constraints allow.</summary>
    private static IEnumerable<Type> Close(Type type, Type[] structs)
    {
        if (!type.IsGenericTypeDefinition)
            return [type];
        IEnumerable<Type[]> choices =
        [
            [],
        ];
        foreach (Type parameter in type.GetGenericArguments())
        {
            Type[] needs = [.. parameter.GetGenericParameterConstraints().Where(need => need.IsInterface)];
            Type[] fits =
            [
                .. structs
                    .Where(option => option != type && needs.All(need => Meets(option, need)))
                    .SelectMany(option => Close(option, structs)),
            ];
            choices = [.. choices.SelectMany(chosen => fits.Select(Type[] (fit) => [.. chosen, fit]))];
        }

        return choices.Select(type.MakeGenericType);
    }

    private static bool Meets(Type option, Type need) =>
        need.IsGenericType
            ? option
                .GetInterfaces()
                .Any(offer =>
                    offer.IsGenericType && offer.GetGenericTypeDefinition() == need.GetGenericTypeDefinition()
                )
            : option.IsAssignableTo(need);
}
