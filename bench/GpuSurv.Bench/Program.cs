using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;
using GpuSurv.Bench;

if (args is ["kernels", .. var filter])
{
    IConfig config = DefaultConfig
        .Instance.AddJob(Job.ShortRun.WithToolchain(InProcessEmitToolchain.Instance))
        .WithArtifactsPath("artifacts/benchmarks");
    BenchmarkSwitcher
        .FromAssembly(typeof(Comparison).Assembly)
        .Run(filter.Length > 0 ? filter : ["--filter", "*"], config);
    return 0;
}

Comparison[] all =
[
    .. typeof(Comparison)
        .Assembly.GetTypes()
        .Where(type => type.IsSubclassOf(typeof(Comparison)) && !type.IsAbstract)
        .Select(type => (Comparison)Activator.CreateInstance(type)!)
        .OrderBy(comparison => comparison.Name, StringComparer.Ordinal),
];
Comparison[] chosen = Array.FindAll(all, comparison => args is ["all"] || args.FirstOrDefault() == comparison.Name);
if (chosen.Length == 0)
{
    Console.Error.WriteLine("Name a comparison, or all, or kernels for the micro-benchmarks:");
    foreach (Comparison comparison in all)
        Console.Error.WriteLine("  " + comparison.Name.PadRight(24) + comparison.Summary);
    return 2;
}

foreach (Comparison comparison in chosen)
{
    if (args.Length == 1)
        Console.WriteLine($"## {comparison.Name}: {comparison.Summary}");
    DirectoryInfo scratch = Directory.CreateTempSubdirectory("gpusurv-bench-");
    try
    {
        comparison.Run(scratch.FullName, args[1..]);
    }
    finally
    {
        scratch.Delete(recursive: true);
    }
}

return 0;
