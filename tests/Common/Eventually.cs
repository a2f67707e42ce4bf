using System.Diagnostics;

namespace VBackup.Tests;

public static class Eventually
{
    /// <summary>Only there to end a test that hangs. Nothing is measured by it.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromMinutes(3);

    public static void Holds(Func<bool> condition, Func<string> describe)
    {
        var waited = Stopwatch.StartNew();
        for (var asked = waited.Elapsed; !condition(); asked = waited.Elapsed)
        {
            if (waited.Elapsed > Patience)
            {
                Assert.Fail($"Waited in vain: {describe()}");
            }

            // Some questions start a process, and asking without pause would starve what is waited for.
            Thread.Sleep((int)Math.Clamp((waited.Elapsed - asked).TotalMilliseconds * 3, 25, 500));
        }
    }
}
