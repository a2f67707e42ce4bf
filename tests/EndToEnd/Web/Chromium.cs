using Microsoft.Playwright;

namespace VBackup.Tests.EndToEnd.Web;

/// <summary>The machine's own Chromium, which can reach nothing but loopback.</summary>
public sealed class Chromium : IAsyncLifetime
{
    private IPlaywright _playwright;

    public IBrowser Browser { get; private set; }

    public async ValueTask InitializeAsync()
    {
        _playwright = await Playwright.CreateAsync();
        Assertions.SetDefaultExpectTimeout((float)Eventually.Patience.TotalMilliseconds);
        Browser = await _playwright.Chromium.LaunchAsync(new()
        {
            ExecutablePath = Child.Run("sh", "-c", "command -v chromium").Succeeds().Output.Trim(),
            Args = ["--disable-quic", "--no-proxy-server",
                "--host-resolver-rules=MAP backup.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
        });
    }

    public async ValueTask DisposeAsync()
    {
        await Browser.DisposeAsync();
        _playwright.Dispose();
    }
}
