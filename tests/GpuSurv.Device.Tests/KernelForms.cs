namespace GpuSurv.Tests;

/// <summary>Every kernel that a device can be asked to compile, found from the types and not from a list.</summary>
internal static class KernelForms
{
    private static readonly Type[] Structs =
    [
        .. typeof(IKernel)
            .Assembly.GetTypes()
            .Concat(typeof(Cohort).Assembly.GetTypes())
            .Where(type => type.IsValueType),
    ];

    // The constraints allow these, and nothing launches them. Markers are held as floats only for a product in floats.
    private static readonly Type[] Unused = [typeof(MarkerKernel<One, FloatCells>)];

    /// <summary>As they are written, generic or not.</summary>
    public static Type[] Definitions { get; } = Array.FindAll(Structs, IsKernel);

    /// <summary>With each choice of type arguments.</summary>
    public static Type[] All { get; } = [.. Definitions.SelectMany(Close).Except(Unused)];

    /// <summary>A generic type with each choice of structs that its constraints allow.</summary>
    public static IEnumerable<Type> Close(Type type)
    {
        if (!type.IsGenericTypeDefinition)
            return [type];
        List<Type[]> choices = [Type.EmptyTypes];
        foreach (Type parameter in type.GetGenericArguments())
        {
            Type[] needs = Array.FindAll(parameter.GetGenericParameterConstraints(), need => need.IsInterface);
            IEnumerable<Type> options = Structs.Where(option =>
                option != type && needs.All(need => Meets(option, need))
            );
            Type[] arguments = [.. options.SelectMany(Close)];
            choices = [.. choices.SelectMany(chosen => arguments.Select(Type[] (argument) => [.. chosen, argument]))];
        }

        return choices.Select(type.MakeGenericType);
    }

    private static bool IsKernel(Type type) =>
        type.IsAssignableTo(typeof(IKernel)) || type.IsAssignableTo(typeof(IDeviceKernel));

    private static bool Meets(Type option, Type need)
    {
        if (!need.IsGenericType)
            return option.IsAssignableTo(need);
        IEnumerable<Type> offers = option.GetInterfaces().Where(offer => offer.IsGenericType);
        return offers.Any(offer => offer.GetGenericTypeDefinition() == need.GetGenericTypeDefinition());
    }
}
