using Xunit.Sdk;
using Xunit.v3;

namespace VBackup.Tests.EndToEnd.Support;

/// <summary>A class's tests run one after another, so a long class that started last would leave the other cores idle.</summary>
public sealed class SlowestFirst : ITestCollectionOrderer
{
    private static readonly string[] Slow =
    [
        ".Volumes.", ".Faults.", ".Notifying.", ".Contracts.", ".Service.", ".Docker.", ".BorgTests", ".Capturing.", ".HelperTests",
        ".Web.", ".Packages.", ".Crashes.",
    ];

    public IReadOnlyCollection<TCollection> OrderTestCollections<TCollection>(IReadOnlyCollection<TCollection> testCollections)
        where TCollection : ITestCollection =>
        [.. testCollections.OrderBy(one => Slow.TakeWhile(name => !one.TestCollectionDisplayName.Contains(name)).Count())];
}
