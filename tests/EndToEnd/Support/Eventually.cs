using System.Diagnostics;

namespace VBackup.Tests.EndToEnd.Support;

public static class Eventually
{
    /// <summary>Only there to end a test that hangs. Nothing is measured by it.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromMinutes(3);

    public static void Holds(Func<bool> condition, Func<string> describe)
    {
        var waited = Stopwatch.StartNew();
        while (!condition())
        {
            if (waited.Elapsed > Patience)
            {
                Assert.Fail($"Waited in vain: {describe()}");
            }

            Thread.Sleep(25);
        }
    }
}
