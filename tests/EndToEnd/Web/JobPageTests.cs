using System.Text.RegularExpressions;
using Microsoft.Playwright;
using VBackup.Tests.EndToEnd.Support;
using static Microsoft.Playwright.Assertions;

namespace VBackup.Tests.EndToEnd.Web;

public sealed class JobPageTests(Lab lab, Chromium chromium) : WebSandbox(lab), IClassFixture<Chromium>
{
    private IBrowserContext _browser;

    [Fact]
    public async Task Retry_runs_the_failed_sync_alone_and_verify_reads_each_copy_that_has_been_written()
    {
        Job("app", new { backup = Backup(), sync = new[] { Sync("usb", "true"), Sync("nas", "test ! -e fail") } });
        Run("run").Succeeds();
        Write("fail", "");
        Run("run --force").Fails("the before hook");
        Sh("rm fail");
        Job("app", new { backup = Backup(), sync = new[] { Sync("usb", "true"), Sync("nas", "true"), Sync("new", "true") } });
        var points = Points("");
        ServeWeb();
        var page = await LogInAsync(await OpenAsync("/jobs/app"));

        await page.GetByText("Retry").ClickAsync();
        await Expect(page.Locator("h1")).ToHaveTextAsync("Sync of app Done");
        await Expect(page.Locator("#steps tbody tr")).ToContainTextAsync(["sync nas"]);
        await Expect(page.Locator("#steps tbody tr")).ToHaveCountAsync(1);
        Assert.Equal(points, Points(""));
        Assert.Equal("refused", (string)AwaitEnd(Post("/api/requests", new { operation = "sync", to = "typo" }))["outcome"]);

        Overwrite("nas -name '*.zst'");
        await page.GotoAsync($"{Site}/jobs/app");
        await page.GetByRole(AriaRole.Button, new() { Name = "Verify usb" }).ClickAsync();
        await Expect(page.Locator("h1")).ToHaveTextAsync("Verification of app Done");
        await Expect(page.Locator("#steps tbody tr")).ToHaveTextAsync([new Regex("verify usb")]);

        await page.GotoAsync($"{Site}/jobs/app");
        await Expect(page.Locator(".steps .text button")).ToHaveTextAsync(["Verify store", "Verify usb", "Verify nas"]);
        await page.GetByRole(AriaRole.Button, new() { Name = "Verify", Exact = true }).ClickAsync();
        await Expect(page.Locator("h1")).ToHaveTextAsync("Verification of app Failed");
        await Expect(page.Locator("#steps .result")).ToHaveTextAsync(["Done", "Done", "Failed"]);
        Wire.AwaitJson($"{Base}/app/state", state => $"{state["status"]} {state["reason"]}".StartsWith("failed verify nas"));

        static object Sync(string name, string before) =>
            new { name, type = "local", config = new { path = name }, interval = new { frame = "DAILY" }, setup = new { before } };
    }

    [Fact]
    public async Task A_second_tab_logs_in_too_tells_backups_of_one_minute_apart_and_explains_a_refused_download()
    {
        Job("app", new { backup = Backup() });
        Run("run").Succeeds();
        var time = (DateTimeOffset)Run("backups --json").Json["backups"][0]["time"];
        ServeWeb();
        var (first, second, third) = (await OpenAsync("/"), await OpenAsync("/jobs/app"), await OpenAsync("/"));

        await LogInAsync(first);
        await LogInAsync(second);
        await Expect(second.Locator(".point b")).ToHaveTextAsync($"{time.UtcDateTime:yyyy-MM-dd HH:mm:ss}");

        Sh("rm save/app/*.zst");
        await second.GetByLabel("Download the archive").ClickAsync();
        await Expect(second.Locator("h1")).ToHaveTextAsync("That did not work");
        await second.GotoAsync($"{Site}/jobs/app/backups?from=typo");
        await Expect(second.Locator(".hero p").First).ToHaveTextAsync("app has no \"typo\". Choose from: backup.");

        await _browser.ClearCookiesAsync();
        await LogInAsync(third);
        await Expect(third.GetByRole(AriaRole.Alert).First).ToContainTextAsync("Enter the password again");
        await LogInAsync(third);
        await Expect(third.Locator(".jobs")).ToContainTextAsync("app");
    }

    [Fact]
    public void A_store_or_copy_that_is_unplugged_is_listed_as_an_error()
    {
        var sync = new { type = "local", config = new { path = "usb" }, interval = new { frame = "DAILY" } };
        Job("app", new { backup = Backup(), sync });
        Run("run").Succeeds();
        Sh("mv usb usb.away; mv save/app app.away");
        ServeWeb();

        Assert.All(["backup", "sync"], from => Assert.Contains("Is its disk mounted?", Get($"/jobs/app/backups?from={from}").Body));
    }

    protected override void CleanUp()
    {
        _browser?.CloseAsync().GetAwaiter().GetResult();
        base.CleanUp();
    }

    private static async Task<IPage> LogInAsync(IPage page)
    {
        await page.GetByLabel("Password").FillAsync(Password);
        await page.GetByRole(AriaRole.Button, new() { Name = "Log in" }).ClickAsync();
        await page.WaitForLoadStateAsync();
        return page;
    }

    private async Task<IPage> OpenAsync(string path)
    {
        _browser ??= await chromium.Browser.NewContextAsync();
        var page = await _browser.NewPageAsync();
        page.SetDefaultTimeout((float)Eventually.Patience.TotalMilliseconds);
        await page.GotoAsync(Site + path);
        return page;
    }
}
